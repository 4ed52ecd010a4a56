package database

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
)

// The options of DECLARE, as PostgreSQL's grammar numbers them.
const (
	cursorBinary = 1 << 0
	cursorScroll = 1 << 1
	cursorHold   = 1 << 5
)

func (x *execution) planDeclare(stmt *pg.DeclareCursorStmt, text string) (*scope.Plan, error) {
	query, err := x.planQuery(stmt.Query.GetSelectStmt())
	if err != nil {
		return nil, err
	}
	return action(func() (string, error) {
		p := &Portal{
			Text: text, name: stmt.Portalname,
			hold: stmt.Options&cursorHold != 0, binary: stmt.Options&cursorBinary != 0, scroll: stmt.Options&cursorScroll != 0,
		}
		if err := x.conn.requireBlock("DECLARE CURSOR"); err != nil && !p.hold {
			return "", err
		}
		query.Binary = p.binary
		p.Columns = x.describe(query)
		if err := x.conn.addPortal(p); err != nil {
			return "", err
		}
		p.rows = x.conn.newCursor(p)
		x.stream(query, p.rows)
		return "DECLARE CURSOR", nil
	}), nil
}

func (x *execution) planFetch(stmt *pg.FetchStmt) (*scope.Plan, error) {
	p, err := x.conn.findPortal(stmt.Portalname)
	if err != nil && x.Describing {
		return action(nil), nil // it may be declared before this runs
	} else if err != nil {
		return nil, err
	}
	plan, command := &scope.Plan{Binary: p.binary}, "MOVE"
	if !stmt.Ismove {
		command, plan.Columns = "FETCH", make([]sqlfront.Column, len(p.Columns))
		for i, c := range p.Columns {
			plan.Columns[i] = sqlfront.Column{Name: c.Name, Type: c.Type}
		}
	}
	plan.Run = func(emit func(*vec.Batch) error) (string, error) {
		if stmt.Ismove {
			emit = nil
		}
		if err := x.conn.open(x.context(), p); err != nil {
			return "", err
		}
		move, n := p.rows.Forward, stmt.HowMany
		switch stmt.Direction {
		case pg.FetchDirection_FETCH_BACKWARD:
			n = -n
		case pg.FetchDirection_FETCH_ABSOLUTE:
			move = p.rows.Absolute
		case pg.FetchDirection_FETCH_RELATIVE:
			move = p.rows.Relative
		}
		count, err := move(x.context(), n, emit)
		return countedTag(command, count), err
	}
	return plan, nil
}

// closeCursor runs CLOSE. The empty name stands for ALL.
func (c *Conn) closeCursor(name string) (string, error) {
	if name == "" {
		c.closePortals(func(p *Portal) bool { return p.name != "" })
		return "CLOSE CURSOR ALL", nil
	}
	_, err := c.findPortal(name)
	c.closePortal(name)
	return "CLOSE CURSOR", err
}
