package property

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/testsuite/reference"
)

// Bounds that only a run that will never end reaches.
const (
	referenceSteps = 400_000
	timeLimit      = 20 * time.Second
	memoryLimit    = 512 << 20
	maxRounds      = 10_000
)

func newEnv(threads int) *fn.Env {
	t := &task.Task{Context: context.Background(), Threads: threads, Memory: budget.NewPool(memoryLimit).Open(0)}
	return &fn.Env{Task: t, Zone: time.UTC}
}

// setting is a way to run the engine.
type setting struct {
	threads int
	stress  bool
	disable []string
	cache   *datalog.Cache
}

func (s setting) String() string {
	return fmt.Sprintf("threads %d, stress %v, disabled %q, cache %v", s.threads, s.stress, s.disable, s.cache != nil)
}

// threadSettings has every optimisation on. Its runs share a cache of indexes.
func threadSettings() (settings []setting) {
	cache := datalog.NewCache(budget.NewPool(memoryLimit))
	for _, threads := range []int{1, 2, 8} {
		settings = append(settings, setting{threads: threads}, setting{threads: threads, stress: true, cache: cache})
	}
	return settings
}

// allSettings has each optimisation off too, and all of them off.
func allSettings(seed uint64) []setting {
	settings := threadSettings()
	for i, name := range datalog.Optimizations() {
		s := settings[(int(seed%6)+i)%6]
		s.disable = []string{name}
		settings = append(settings, s)
	}
	return append(settings, setting{threads: 2, stress: seed%2 == 0, disable: datalog.Optimizations()})
}

// outcome is the answer to a case, or its error.
type outcome struct {
	columns []types.Column
	rows    []reference.Row
	err     error
}

func (c testCase) compile(env *fn.Env, why *datalog.Options) (*ir.Program, error) {
	text, err := deal.Parse(c.text())
	if err != nil {
		return nil, err
	}
	compiled, err := new(deal.Rules).Compile(text, deal.Scope{Env: env, Catalog: c.data, Why: why})
	if err != nil {
		return nil, err
	}
	return compiled.Queries[0], nil
}

func (c testCase) naively() outcome {
	env := newEnv(1)
	program, err := c.compile(env, nil)
	if err != nil {
		return outcome{err: err}
	}
	rows, err := reference.Run(env, program, referenceSteps)
	return outcome{program.Output.Columns, rows, err}
}

func (c testCase) run(s setting) outcome {
	env := newEnv(s.threads)
	program, err := c.compile(env, nil)
	if err != nil {
		return outcome{err: err}
	}
	return s.run(env, program)
}

func (s setting) options() datalog.Options {
	return datalog.Options{MaxRounds: maxRounds, Disable: s.disable, Stress: s.stress, Cache: s.cache}
}

func (s setting) run(env *fn.Env, program *ir.Program) (o outcome) {
	defer task.Recover(&o.err)
	ctx, cancel := context.WithTimeout(context.Background(), timeLimit)
	defer cancel()
	env.Task.Context, o.columns = ctx, slices.Clone(program.Output.Columns)
	o.err = datalog.Run(env, program, s.options(), func(b *vec.Batch) error {
		o.rows = reference.AppendRows(o.rows, b)
		return nil
	})
	return o
}

func (o outcome) code() string {
	if o.err == nil {
		return ""
	}
	return sqlerr.From(o.err).Code
}

// agrees reports whether got is right for a case whose answer is want.
func (c testCase) agrees(got, want outcome) bool {
	if got.err != nil {
		return c.unproved && got.code() == sqlerr.InvalidRecursion
	}
	// Under a limit, ties are broken, and so the order is fixed.
	if query := c.rules[len(c.rules)-1].String(); strings.Contains(query, "sort(") &&
		strings.Contains(query, "limit(") {
		return slices.EqualFunc(got.rows, want.rows, func(a, b reference.Row) bool {
			return sameRow(want.columns, a, b)
		})
	}
	return maps.Equal(reference.Bag(want.columns, got.rows), reference.Bag(want.columns, want.rows))
}

func sameRow(columns []types.Column, a, b reference.Row) bool {
	return len(reference.Bag(columns, []reference.Row{a, b})) == 1
}

// difference describes how got departs from want.
func difference(got, want outcome) string {
	if got.err != nil {
		failure := sqlerr.From(got.err)
		return fmt.Sprintf("error %s: %s\n%s", failure.Code, failure.Message, failure.Detail)
	}
	surplus := map[string]int{}
	for _, row := range tuples(want.columns, got.rows) {
		surplus[row]++
	}
	for _, row := range tuples(want.columns, want.rows) {
		surplus[row]--
	}
	var extra, missing []string
	for _, row := range slices.Sorted(maps.Keys(surplus)) {
		if surplus[row] > 0 {
			extra = append(extra, row)
		} else if surplus[row] < 0 {
			missing = append(missing, row)
		}
	}
	return fmt.Sprintf("%d rows, want %d; extra %.400s; missing %.400s",
		len(got.rows), len(want.rows), strings.Join(extra, " "), strings.Join(missing, " "))
}

// shrink drops rules, goals and rows for as long as a case still fails.
func (c testCase) shrink(fails func(testCase) bool) testCase {
	deadline := time.Now().Add(timeLimit)
	try := func(smaller testCase) bool {
		if time.Now().After(deadline) || !fails(smaller) {
			return false
		}
		c = smaller
		return true
	}
	for progress := true; progress; {
		progress = false
		for i := len(c.rules) - 1; i >= 0; i-- {
			if i < len(c.rules)-1 && try(c.withRule(i)) {
				progress = true
				continue
			}
			for j := len(c.rules[i].goals) - 1; j >= 0; j-- {
				shorter := rule{c.rules[i].head, slices.Delete(slices.Clone(c.rules[i].goals), j, j+1)}
				progress = try(c.withRule(i, shorter)) || progress
			}
		}
		for _, name := range c.data.Names() {
			for size := int(c.data[name].Info().Rows); size > 0; size /= 2 {
				for to := int(c.data[name].Info().Rows); to >= size; to -= size {
					progress = try(c.withoutRows(name, to-size, to)) || progress
				}
			}
		}
	}
	return c
}

// withRule returns the case with other rules, or none, in place of one.
func (c testCase) withRule(i int, replacement ...rule) testCase {
	c.rules = slices.Replace(slices.Clone(c.rules), i, i+1, replacement...)
	return c
}

func (c testCase) withoutRows(name string, from, to int) testCase {
	c.data = maps.Clone(c.data)
	c.data[name] = table.FromRows(c.data[name].Columns(), slices.Delete(rowsOf(c.data[name]), from, to))
	return c
}
