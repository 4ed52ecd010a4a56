// Package differential compares dealdb with a real PostgreSQL on generated queries. It has only tests:
//
//	go test ./testsuite/differential -queries 20000 -seed 7
//
// A query is a function of the seed and its number, and a failure prints both. Every query has one right answer: limits
// and the window functions that depend on order come with an order in which only identical rows tie.
package differential
