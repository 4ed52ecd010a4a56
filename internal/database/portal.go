package database

import (
	"cmp"
	"context"
	"math"

	"github.com/dealdb/dealdb/internal/database/cursor"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
)

// Portal is a statement with its parameters, or a cursor.
type Portal struct {
	Text    string
	Columns []Column // nil if it returns no rows
	// Formats is for the protocol to keep the format codes of the results in.
	Formats []int16

	name                 string
	number               int64 // in order of creation, from 1
	hold, binary, scroll bool

	statement *statement // nil once it has started
	params    []sqlfront.Param
	rows      *cursor.Cursor // nil unless its rows are taken in parts
	tag       string         // of a statement that is no query, once it has run
}

// Bind makes a portal. It keeps params, which have the types in p.Params. The empty name replaces the unnamed portal.
func (c *Conn) Bind(_ context.Context, name string, p *Prepared, params []types.Value) (*Portal, error) {
	portal := &Portal{Text: p.Text, Columns: p.Columns, name: name, statement: p.statement}
	for i, t := range p.Params {
		portal.params = append(portal.params, sqlfront.Param{Type: t, Value: params[i]})
	}
	return portal, c.lookUp(func() error {
		if c.session == nil {
			return errClosed
		}
		if err := c.checkAccepted(p.statement); err != nil {
			return err
		}
		if c.begin(); name == "" {
			c.closePortal(name)
		}
		return c.addPortal(portal)
	})
}

func (c *Conn) addPortal(p *Portal) error {
	if c.portals[p.name] != nil {
		return sqlerr.New(sqlerr.DuplicateCursor, "cursor %q already exists", p.name)
	}
	c.named.Lock()
	defer c.named.Unlock()
	c.portalsMade++
	p.number, c.portals[p.name] = c.portalsMade, p
	return nil
}

func (c *Conn) findPortal(name string) (*Portal, error) {
	if p := c.portals[name]; p != nil {
		return p, nil
	}
	if err := c.checkNotFailed(); err != nil {
		return nil, err
	}
	return nil, sqlerr.New(sqlerr.UndefinedCursor, "cursor %q does not exist", name)
}

// Portal finds a portal that Bind or DECLARE made.
func (c *Conn) Portal(name string) (p *Portal, err error) {
	err = c.lookUp(func() (err error) {
		p, err = c.findPortal(name)
		return err
	})
	return p, err
}

// ClosePortal frees a portal, if it exists.
func (c *Conn) ClosePortal(name string) {
	c.busy.Lock()
	defer c.busy.Unlock()
	c.closePortal(name)
}

func (c *Conn) closePortal(name string) {
	p := c.portals[name]
	if p == nil {
		return
	}
	if p.rows != nil {
		p.rows.Close()
	}
	c.named.Lock()
	defer c.named.Unlock()
	delete(c.portals, name)
}

func (c *Conn) closePortals(doomed func(*Portal) bool) {
	for name, p := range c.portals {
		if doomed(p) {
			c.closePortal(name)
		}
	}
}

// holdCursors closes the portals that end with the transaction. The others read their rows while its snapshot lasts.
func (c *Conn) holdCursors(ctx context.Context) error {
	c.closePortals(func(p *Portal) bool { return !p.hold })
	if len(c.portals) == 0 {
		return nil
	}
	ctx, stop := c.withTimeout(ctx)
	defer stop()
	for _, p := range c.portals {
		if p.number > c.txn.start.portalsMade {
			if err := p.rows.Hold(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// Execute runs a portal. If limit is positive and that many rows have been sent, it suspends the portal, and does
// not call Complete. The transaction stays open until Sync.
func (c *Conn) Execute(ctx context.Context, p *Portal, limit int64, r Receiver) (suspended bool, err error) {
	if limit <= 0 {
		limit = math.MaxInt64
	}
	err = c.call(ctx, p.Text, func(ctx context.Context) (err error) {
		var tag string
		if s := p.statement; s != nil && (limit == math.MaxInt64 || p.Columns == nil) {
			// All the rows are wanted, so they go straight from the engine to the receiver.
			p.statement = nil
			tag, err = c.run(ctx, s, p.params, r, p)
		} else {
			tag, suspended, err = c.resume(ctx, p, limit, r)
		}
		if err != nil || suspended {
			return err
		}
		return r.Complete(tag)
	})
	return suspended, err
}

func (c *Conn) resume(ctx context.Context, p *Portal, limit int64, r Receiver) (tag string, more bool, err error) {
	x, err := c.start(ctx, &statement{}, nil, r)
	if err != nil {
		return "", false, err
	}
	defer x.end()
	if err := c.open(x.context(), p); err != nil {
		return "", false, err
	}
	if err := r.Columns(p.Columns); err != nil {
		return "", false, err
	}
	count, err := p.rows.Forward(x.context(), limit, r.Rows)
	return cmp.Or(p.tag, countedTag("SELECT", count)), count == limit, err
}

// open gives a portal its cursor. A query is evaluated as its rows are asked for, and any other statement at once.
func (c *Conn) open(ctx context.Context, p *Portal) error {
	switch {
	case p.rows != nil:
		return nil
	case p.Columns == nil:
		return sqlerr.New(sqlerr.WrongState, "portal %q cannot be run", p.name)
	case p.statement == nil: // it has run to its end
		p.rows = c.newCursor(p)
		return nil
	}
	s := p.statement
	p.statement = nil
	x, err := c.start(ctx, s, p.params, nil)
	if err != nil {
		return err
	}
	defer x.end()
	plan, err := x.plan(s)
	if err != nil {
		return err
	}
	if err := checkSameTypes(p.Columns, x.describe(plan)); err != nil {
		return err
	}
	if p.rows = c.newCursor(p); plan.Run == nil {
		x.stream(plan, p.rows)
		return nil
	}
	p.tag, err = plan.Run(p.rows.Add)
	return err
}

func (c *Conn) newCursor(p *Portal) *cursor.Cursor {
	list := make([]types.Type, len(p.Columns))
	for i, column := range p.Columns {
		list[i] = column.Type
	}
	return cursor.New(list, p.scroll, c.db.pool.Open(c.settings.Values().Memory))
}

// stream hands the execution of a query over to a cursor, which outlives the statement that made it.
func (x *execution) stream(plan *scope.Plan, rows *cursor.Cursor) {
	x.detached = true
	rows.Stream(func(ctx context.Context, emit func(*vec.Batch) error) error {
		defer x.Env.Task.Memory.Close()
		if x.Env.Task.Context = ctx; ctx.Err() != nil {
			return ctx.Err()
		}
		return x.evaluate(plan.Program, emit)
	})
}
