package plan

import (
	"errors"
	"iter"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
)

// OneRow returns a call whose one row is the values of the expressions.
func OneRow(exprs []ir.Expr) *ir.Generate {
	out := VarsFor(exprs)
	generator := &fn.Generator{Name: "one_row", Columns: ColumnsOf(out), Args: vec.TypesOf(ColumnsOf(out))}
	generator.Generate = func(_ *fn.Env, args []*vec.Vector, row int, out *fn.Rows) error {
		for i, arg := range args {
			out.Cols[i].AppendRow(arg, row)
		}
		return out.Next()
	}
	return &ir.Generate{Fn: generator, Args: exprs, Out: out}
}

// Zip returns a call whose nth row is the nth rows of all the calls, with nulls for those that have ended.
func Zip(calls []*ir.Generate) *ir.Generate {
	if len(calls) == 1 {
		return calls[0]
	}
	zipped := &ir.Generate{Fn: &fn.Generator{Name: "zip"}}
	parts := make([]*fn.Generator, len(calls))
	for i, call := range calls {
		g := zipped.Fn
		parts[i], zipped.Args, zipped.Out = call.Fn, append(zipped.Args, call.Args...), append(zipped.Out, call.Out...)
		g.Name, g.Volatility = g.Name+"_"+call.Fn.Name, max(g.Volatility, call.Fn.Volatility)
		g.Args, g.Columns = append(g.Args, call.Fn.Args...), append(g.Columns, call.Fn.Columns...)
	}
	zipped.Fn.Generate = func(env *fn.Env, args []*vec.Vector, row int, out *fn.Rows) error {
		cursors := make([]*cursor, len(parts))
		for i, part := range parts {
			cursors[i], args = openCursor(env, part, args[:len(part.Args)], row), args[len(part.Args):]
			defer cursors[i].stop()
		}
		return zip(cursors, out)
	}
	return zipped
}

// cursor reads a generator a row at a time, so that an endless one needs no memory.
type cursor struct {
	row  *vec.Batch // empty once the generator has ended
	next func() (error, bool)
	stop func()
}

var errStopped = errors.New("the reader has stopped")

func openCursor(env *fn.Env, g *fn.Generator, args []*vec.Vector, row int) *cursor {
	c := &cursor{row: vec.NewBatch(vec.TypesOf(g.Columns))}
	c.next, c.stop = iter.Pull(func(yield func(error) bool) {
		err := g.Generate(env, args, row, &fn.Rows{Cols: c.row.Cols, Next: func() error {
			if !yield(nil) {
				return errStopped
			}
			return nil
		}})
		if err != nil && !errors.Is(err, errStopped) {
			yield(err)
		}
	})
	return c
}

func zip(cursors []*cursor, out *fn.Rows) error {
	for {
		ended := true
		for _, c := range cursors {
			c.row.Reset()
			err, more := c.next()
			if err != nil {
				return err
			}
			ended = ended && !more
		}
		if ended {
			return nil
		}
		targets := out.Cols
		for _, c := range cursors {
			for i, col := range c.row.Cols {
				if col.Len() == 0 {
					targets[i].AppendNull()
				} else {
					targets[i].AppendRow(col, 0)
				}
			}
			targets = targets[len(c.row.Cols):]
		}
		if err := out.Next(); err != nil {
			return err
		}
	}
}
