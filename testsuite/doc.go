// Package testsuite holds the tests that use dealdb from outside, as a client or a shell does.
package testsuite
