package property

import (
	"flag"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/datalog/spark"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/testsuite/reference"
)

var withSpark = flag.Bool("spark", false, "try the programs on Spark too, which takes seconds for each")

func TestSparkAgreesWithReference(t *testing.T) {
	if !*withSpark {
		t.Skip("needs -spark")
	}
	config := spark.Config{Address: testenv.Spark(t), Dir: t.TempDir()}
	var engines []*spark.Engine
	for _, config.Worker = range []string{"", testenv.Binary(t)} { // without a worker, pivots take rounds too
		engine, err := spark.Open(config)
		if err != nil {
			t.Fatal(err)
		}
		defer engine.Close()
		engines = append(engines, engine)
	}
	eachSeed(t, 5, func(seed uint64, fail func(string, ...any)) bool {
		c, env := smallCase(seed), newEnv(2)
		want := c.naively()
		program, err := c.compile(env, nil)
		if want.err != nil || err != nil {
			return false
		}
		env.Task.Notice = func(message string) { fail("%s\n%s", c, message) }
		got := outcome{columns: slices.Clone(program.Output.Columns)}
		got.err = engines[seed%2].Run(env, program, setting{stress: seed%4 < 2}.options(), func(b *vec.Batch) error {
			got.rows = reference.AppendRows(got.rows, b)
			return nil
		})
		if !c.agrees(got, want) {
			fail("%s\n%s", c, difference(got, want))
		}
		return len(want.rows) > 0
	})
}
