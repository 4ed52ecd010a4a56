// Package datalog compiles and evaluates programs of the IR. It is a part of the dealdb server, and no stable API.
package datalog

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// Options are the settings of one run. The zero value gives the defaults.
type Options struct {
	// MaxRounds bounds the rounds in a row that revise values without adding a fact.
	MaxRounds int64
	// AssumePreM lifts the guard on recursive aggregates that are not proved premappable.
	AssumePreM bool
	// Cache, if not nil, keeps indexes between runs.
	Cache *Cache
	// Disable names optimisations, from Optimizations, to leave out. No answer depends on it.
	Disable []string
}

// Cache keeps the indexes of tables between runs, until their memory is needed.
type Cache struct{}

// NewCache returns an empty cache that draws on pool.
func NewCache(*budget.Pool) *Cache { return &Cache{} }

// Optimizations names the passes and fast paths that Options.Disable may switch off.
func Optimizations() []string { return nil }

// Run evaluates a program and passes its output to emit, in order. Calls of emit never overlap, but may come from any
// goroutine; while one blocks, evaluation waits. An error from emit ends the run and is returned as it is.
func Run(*fn.Env, *ir.Program, Options, func(*vec.Batch) error) error {
	return sqlerr.Unsupported("evaluation")
}

// Explain returns the lines of EXPLAIN. With analyze it runs the program, and adds what each rule cost.
func Explain(*fn.Env, *ir.Program, Options, bool) ([]string, error) {
	return nil, sqlerr.Unsupported("EXPLAIN")
}
