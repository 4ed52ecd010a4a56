// Package bench times dealdb beside DuckDB and PostgreSQL, where those are installed, and prints Markdown tables.
//
//	go test ./testsuite/bench -run '^$' -bench . -timeout 0
//
// The inputs are generated, once, into the temporary folder. All systems must give the same answer.
package bench
