package database

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/sqlfront/mysql"
)

const (
	defaultDialect = "postgres"
	mysqlDialect   = "mysql"
	localEngine    = "local"
	sparkEngine    = "spark"
)

// dialects holds the parser for each value of dealdb.dialect.
var dialects = map[string]func(text string) ([]sqlfront.Statement, error){
	defaultDialect: sqlfront.Parse,
	mysqlDialect:   mysql.Parse,
}

// engine evaluates programs, as datalog.Run and datalog.Explain do.
type engine struct {
	run     func(*fn.Env, *ir.Program, datalog.Options, func(*vec.Batch) error) error
	explain func(env *fn.Env, program *ir.Program, options datalog.Options, analyze bool) ([]string, error)
	// export, if not nil, is run for a result that the engine may write as a Parquet file by itself.
	export func(*fn.Env, *ir.Program, datalog.Options, *spark.File, func(*vec.Batch) error) error
	close  func()
}

// openEngines returns the engine for each value of dealdb.engine, and the default value.
func openEngines(cluster *spark.Config) (engines map[string]engine, initial string, err error) {
	engines = map[string]engine{localEngine: {run: datalog.Run, explain: datalog.Explain, close: func() {}}}
	if cluster == nil {
		return engines, localEngine, nil
	}
	remote, err := spark.Open(*cluster)
	if err != nil {
		return nil, "", err
	}
	engines[sparkEngine] = engine{remote.Run, remote.Explain, remote.Export, remote.Close}
	return engines, sparkEngine, nil
}

func (db *DB) closeEngines() {
	for _, e := range db.engines {
		e.close()
	}
}

// offered lists the names of some back ends, with the default first.
func offered[T any](initial string, backEnds map[string]T) []string {
	return append([]string{initial}, slices.Sorted(maps.Keys(backEnds))...)
}
