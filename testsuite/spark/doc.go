// Package spark holds the tests that need a real Spark, which they start on loopback. The long ones need a flag:
//
//	go test ./testsuite/spark -timeout 0 -all
package spark
