package database

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// sink is a Receiver that keeps nothing.
type sink struct{ *client }

func (sink) Columns([]Column) error { return nil }
func (sink) Rows(*vec.Batch) error  { return nil }
func (sink) Complete(string) error  { return nil }

// BenchmarkShortStatement times the whole path of statements whose work is small.
func BenchmarkShortStatement(b *testing.B) {
	c := connect(b, open(b, Config{}))
	c.do(`CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t SELECT n, 'name ' || n FROM generate_series(1, 100000) n;
		CREATE TABLE log (id serial, n int CHECK (n >= 0))`)
	each := func(name string, run func(i int) error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if err := run(i%100000 + 1); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	simple := func(format string) func(int) error {
		return func(i int) error { return c.Query(b.Context(), fmt.Sprintf(format, i), sink{c}) }
	}
	each("repeated", func(int) error { return c.Query(b.Context(), `SELECT 1`, sink{c}) })
	each("lookup", simple(`SELECT name FROM t WHERE id = %d`))
	each("rules", simple(`?- t(%d, Name).`))
	each("insert", simple(`INSERT INTO log (n) VALUES (%d)`))
	lookup := c.prepare("lookup", `SELECT name FROM t WHERE id = $1`)
	each("prepared", func(i int) error {
		p, err := c.Bind(b.Context(), "", lookup, []types.Value{types.IntValue(int64(i))})
		if err == nil {
			_, err = c.Execute(b.Context(), p, 0, sink{c})
		}
		if err != nil {
			return err
		}
		return c.Sync()
	})
}

func BenchmarkCopyFrom(b *testing.B) {
	c := connect(b, open(b, Config{}))
	c.do(`CREATE TABLE t (id int, name text, price float8, day date);
		COPY (SELECT n, 'name, ' || n, n / 8.0, DATE '2020-01-01' + n % 999 FROM generate_series(1, 200000) n) TO STDOUT CSV`)
	data := c.stdout.String()
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		c.stdin = strings.NewReader(data)
		c.do(`TRUNCATE t; COPY t FROM STDIN CSV`)
	}
}
