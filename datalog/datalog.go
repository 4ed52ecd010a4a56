// Package datalog compiles and evaluates programs of the IR. It is a part of the dealdb server, and no stable API.
package datalog

import (
	"cmp"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/engine"
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/internal/passes"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/task"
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
	// Stress makes small data take the paths that are meant for large data, and verifies the program after each pass.
	Stress bool
}

// DefaultMaxRounds stands for a MaxRounds of 0.
const DefaultMaxRounds = 1_000_000

// Cache keeps the indexes of tables between runs, until their memory is needed.
type Cache struct{ indexes *index.Cache }

// NewCache returns an empty cache that draws on pool.
func NewCache(pool *budget.Pool) *Cache { return &Cache{index.NewCache(pool)} }

// Optimizations names the passes and fast paths that Options.Disable may switch off.
func Optimizations() []string { return slices.Concat(passes.Optional(), engine.FastPaths) }

// Run evaluates a program and passes its output to emit, in order. Calls of emit never overlap, but may come from any
// goroutine; while one blocks, evaluation waits. An error from emit ends the run and is returned as it is.
func Run(env *fn.Env, program *ir.Program, options Options, emit func(*vec.Batch) error) error {
	if err := Compile(env, program, options); err != nil {
		return err
	}
	return RunCompiled(env, program, options, emit)
}

// RunCompiled is Run for a program, or a part of one, that Compile has prepared.
func RunCompiled(env *fn.Env, program *ir.Program, options Options, emit func(*vec.Batch) error) error {
	return engine.Run(env, program, options.forEngine(), emit)
}

// Explain returns the lines of EXPLAIN. With analyze it runs the program, and adds what each rule cost.
func Explain(env *fn.Env, program *ir.Program, options Options, analyze bool) ([]string, error) {
	if err := Compile(env, program, options); err != nil {
		return nil, err
	}
	settings := options.forEngine()
	if analyze {
		settings.Profile = engine.NewProfile()
		if err := engine.Run(env, program, settings, func(*vec.Batch) error { return nil }); err != nil {
			return nil, err
		}
	}
	return append(engine.Explain(env, program, settings), program.Notes...), nil
}

// Compile runs the passes, which every back end shares.
func Compile(env *fn.Env, program *ir.Program, options Options) (err error) {
	defer task.Recover(&err)
	return passes.Run(env, program, passes.Options{
		AssumePreM: options.AssumePreM, Disable: options.Disable, Verify: options.Stress,
		HasRows: func(check *ir.Program) (found bool, err error) {
			err = Run(env, check, options, func(*vec.Batch) error { found = true; return nil })
			return found, err
		},
	})
}

func (o Options) forEngine() engine.Options {
	settings := engine.Options{MaxRounds: cmp.Or(o.MaxRounds, DefaultMaxRounds), Disable: o.Disable, Stress: o.Stress}
	if o.Cache != nil {
		settings.Cache = o.Cache.indexes
	}
	return settings
}
