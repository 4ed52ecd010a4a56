// Package cursor keeps a position in the rows of a statement, for portals that are executed in parts and for FETCH.
package cursor

import (
	"context"
	"math"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Cursor is a position among rows that are numbered from 1. It is 0 before the first, and one more than the last after
// it. The methods that move it pass the rows that they reach to emit, which may be nil, and return their number.
type Cursor struct {
	source   *stream // nil once it has ended
	failure  error
	position int64

	// window holds the rows after the first skipped. It is kept, or else it is the source's latest batch.
	window  vec.Batch
	skipped int64
	kept    *vec.Batch
	keep    bool
	scroll  bool
	meter   budget.Meter
}

// New returns a cursor with no rows. One that can scroll keeps every row that it has passed, at the account's cost.
func New(columns []types.Type, scroll bool, account *budget.Account) *Cursor {
	return &Cursor{
		kept: vec.NewBatch(columns), keep: scroll, scroll: scroll, meter: budget.Meter{Account: account, What: "a cursor"},
	}
}

// Stream gives a new cursor the rows of a producer, which runs only as far as they are needed.
func (c *Cursor) Stream(produce Producer) { c.source = &stream{produce: produce} }

// Add gives the cursor a copy of more rows.
func (c *Cursor) Add(b *vec.Batch) error {
	if err := c.meter.Add(c.kept.GrowthFor(b)); err != nil {
		return err
	}
	c.kept.AppendBatch(b)
	c.window = *c.kept
	return c.meter.Set(c.kept.Size())
}

// Hold reads all the rows that remain, so that the cursor no longer needs its producer.
func (c *Cursor) Hold(ctx context.Context) error {
	if !c.keep && c.source != nil {
		if c.keep = true; c.window.N > 0 {
			if err := c.Add(&c.window); err != nil {
				return err
			}
		}
	}
	_, err := c.reach(ctx, math.MaxInt64)
	return err
}

// Close frees the cursor.
func (c *Cursor) Close() {
	c.stop()
	c.meter.Free()
}

func (c *Cursor) stop() {
	if c.source != nil {
		c.source.close()
		c.source = nil
	}
}

func (c *Cursor) seen() int64 { return c.skipped + int64(c.window.N) }

// reach reads on until the window has a row, and reports whether there is such a row.
func (c *Cursor) reach(ctx context.Context, row int64) (bool, error) {
	if c.failure != nil {
		return false, c.failure
	}
	for c.seen() < row && c.source != nil {
		if !c.keep {
			c.skipped, c.window = c.seen(), vec.Batch{}
		}
		b, err := c.source.next(ctx)
		switch {
		case b == nil:
			c.stop()
		case c.keep:
			err = c.Add(b)
		default:
			c.window = *b
		}
		if err != nil {
			c.stop()
			c.failure = sqlerr.New(sqlerr.WrongState, "the cursor cannot be run, because it failed earlier")
			return false, err
		}
	}
	return row <= c.seen(), nil
}

// Forward moves over n rows: backwards if n is negative. With 0 it gives the current row again.
func (c *Cursor) Forward(ctx context.Context, n int64, emit func(*vec.Batch) error) (count int64, err error) {
	if n < 0 {
		return c.backward(-n, emit)
	} else if n == 0 {
		return c.Relative(ctx, 0, emit)
	}
	var view vec.Batch
	for count < n {
		if found, err := c.reach(ctx, c.position+1); err != nil {
			return count, err
		} else if !found {
			c.position = c.seen() + 1
			break
		}
		from, step := int(c.position-c.skipped), min(n-count, c.seen()-c.position)
		c.position, count = c.position+step, count+step
		if view.View(&c.window, from, from+int(step)); emit != nil {
			if err := emit(&view); err != nil {
				return count, err
			}
		}
	}
	return count, nil
}

func errForwardOnly() error {
	return sqlerr.New(sqlerr.WrongState, "cursor can only scan forward").
		WithHint("Declare it with SCROLL option to enable backward scan.")
}

func (c *Cursor) backward(n int64, emit func(*vec.Batch) error) (count int64, err error) {
	if !c.scroll {
		return 0, errForwardOnly()
	}
	var rows []int32
	for ; count < n && c.position > 0; count++ {
		if c.position--; c.position == 0 {
			break
		}
		rows = append(rows, int32(c.position-1))
	}
	if emit == nil || count == 0 {
		return count, nil
	}
	reversed := vec.NewBatch(c.kept.Types())
	reversed.Gather(c.kept, rows)
	return count, emit(reversed)
}

// Absolute moves to row n, counting from the end if n is negative.
func (c *Cursor) Absolute(ctx context.Context, n int64, emit func(*vec.Batch) error) (int64, error) {
	if n < 0 {
		if !c.scroll {
			return 0, errForwardOnly()
		}
		if err := c.Hold(ctx); err != nil {
			return 0, err
		}
		n += c.seen() + 1
	}
	return c.Relative(ctx, n-c.position, emit)
}

// Relative moves to the row that is n rows on.
func (c *Cursor) Relative(ctx context.Context, n int64, emit func(*vec.Batch) error) (int64, error) {
	switch target := c.position + n; {
	case n > 1:
		if _, err := c.Forward(ctx, n-1, nil); err != nil {
			return 0, err
		}
	case n <= 0 && c.position > 0 && !c.scroll:
		return 0, errForwardOnly()
	case target <= 0:
		c.position = 0
		return 0, nil
	default:
		c.position = target - 1
	}
	return c.Forward(ctx, 1, emit)
}
