package database

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
)

const (
	defaultDialect = "postgres"
	localEngine    = "local"
)

// dialects holds the parser for each value of dealdb.dialect.
var dialects = map[string]func(text string) ([]sqlfront.Statement, error){
	defaultDialect: sqlfront.Parse,
}

// engine evaluates programs, as datalog.Run and datalog.Explain do.
type engine struct {
	run     func(*fn.Env, *ir.Program, datalog.Options, func(*vec.Batch) error) error
	explain func(env *fn.Env, program *ir.Program, options datalog.Options, analyze bool) ([]string, error)
}

// openEngines returns the engine for each value of dealdb.engine.
func openEngines() map[string]engine {
	return map[string]engine{localEngine: {datalog.Run, datalog.Explain}}
}

// offered lists the names of some back ends, with the default first.
func offered[T any](initial string, backEnds map[string]T) []string {
	return append([]string{initial}, slices.Sorted(maps.Keys(backEnds))...)
}
