package database

import (
	"context"
	"maps"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
)

// Prepared is a prepared statement. It keeps no plan: parameters become constants, so each execution binds afresh.
type Prepared struct {
	Text    string
	Params  []types.Type
	Columns []Column // nil if it returns no rows

	statement *statement
}

// Prepare parses and describes one statement. Parameters that are missing from declared, or types.Unknown in it, are
// inferred. The empty name replaces the unnamed statement.
func (c *Conn) Prepare(ctx context.Context, name, text string, declared []types.Type) (p *Prepared, err error) {
	err = c.call(ctx, text, func(ctx context.Context) error {
		if name == "" {
			c.forget(name)
		}
		statements, release, err := c.parseWithinLimits(ctx, text, c.parse)
		if err != nil {
			return err
		}
		defer release()
		if len(statements) > 1 {
			return sqlerr.New(sqlerr.Syntax, "cannot insert multiple commands into a prepared statement")
		}
		p = &Prepared{Text: text, Params: declared, statement: statements[0]}
		if err := c.describe(ctx, p); err != nil {
			return err
		}
		return c.remember(name, p)
	})
	return p, err
}

func (c *Conn) describe(ctx context.Context, p *Prepared) error {
	if p.statement.isEmpty() || p.statement.Node.GetTransactionStmt() != nil {
		return c.checkAccepted(p.statement)
	}
	x, err := c.start(ctx, p.statement, nil, nil)
	if err != nil {
		return err
	}
	defer x.end()
	return x.complete(p)
}

// checkAccepted fails for a statement that a failed block ignores.
func (c *Conn) checkAccepted(s *statement) error {
	if s.isEmpty() || endsFailure(s.Node.GetTransactionStmt()) {
		return nil
	}
	return c.checkNotFailed()
}

// complete fills in the columns of a prepared statement, and the types of the parameters that have none.
func (x *execution) complete(p *Prepared) error {
	x = x.withParams(p.statement.message, nil)
	x.Describing = true
	x.Infer(p.Params)
	plan, err := x.plan(p.statement)
	if err != nil {
		return err
	}
	p.Columns, p.Params = x.describe(plan), make([]types.Type, len(x.Params))
	for i, param := range x.Params {
		if p.Params[i] = param.Type; param.Type == types.Unknown {
			return sqlerr.New(sqlerr.IndeterminateType, "could not determine data type of parameter $%d", i+1)
		}
	}
	return nil
}

func (c *Conn) remember(name string, p *Prepared) error {
	if c.prepared[name] != nil {
		return sqlerr.New(sqlerr.DuplicateStatement, "prepared statement %q already exists", name)
	}
	c.named.Lock()
	defer c.named.Unlock()
	c.prepared[name] = p
	return nil
}

func (c *Conn) forget(name string) {
	c.named.Lock()
	defer c.named.Unlock()
	delete(c.prepared, name)
}

func (c *Conn) findPrepared(name string) (*Prepared, error) {
	p := c.prepared[name]
	if p == nil {
		return nil, sqlerr.New(sqlerr.UndefinedStatement, "prepared statement %q does not exist", name)
	}
	// A FETCH has the columns of whichever cursor has the name now.
	if fetch := p.statement.Node.GetFetchStmt(); fetch != nil && !fetch.Ismove && c.portals[fetch.Portalname] != nil {
		p.Columns = c.portals[fetch.Portalname].Columns
	}
	return p, nil
}

// Prepared finds a statement that Prepare or PREPARE made.
func (c *Conn) Prepared(name string) (p *Prepared, err error) {
	err = c.lookUp(func() (err error) {
		p, err = c.findPrepared(name)
		return err
	})
	return p, err
}

// lookUp is call for a body that is too quick to need cancelling.
func (c *Conn) lookUp(body func() error) error {
	c.busy.Lock()
	err := body()
	c.busy.Unlock()
	if err != nil {
		return c.call(context.Background(), "", func(context.Context) error { return err })
	}
	return nil
}

// ClosePrepared frees a statement, if it exists.
func (c *Conn) ClosePrepared(name string) { c.forget(name) }

// prepare runs PREPARE.
func (x *execution) prepare(stmt *pg.PrepareStmt, s sqlfront.Statement) error {
	s.Node = stmt.Query
	p := &Prepared{Text: s.Text, statement: &statement{Statement: s, message: x.Text}}
	for _, name := range stmt.Argtypes {
		t, err := sqlfront.BindType(name.GetTypeName())
		if err != nil {
			return err
		}
		p.Params = append(p.Params, t)
	}
	if err := x.complete(p); err != nil {
		return err
	}
	return x.conn.remember(stmt.Name, p)
}

func (x *execution) planExecute(stmt *pg.ExecuteStmt) (*scope.Plan, error) {
	p, err := x.conn.findPrepared(stmt.Name)
	if err != nil {
		return nil, err
	}
	if node := p.statement.Node; p.statement.isEmpty() || node.GetExecuteStmt() != nil || node.GetExplainStmt() != nil ||
		node.GetDeclareCursorStmt() != nil {
		return nil, sqlerr.Unsupported("EXECUTE of this kind of prepared statement")
	}
	if len(stmt.Params) != len(p.Params) {
		return nil, sqlerr.New(sqlerr.Syntax, "wrong number of parameters for prepared statement %q", stmt.Name).
			WithDetail("Expected %d parameters but got %d.", len(p.Params), len(stmt.Params))
	}
	params := make([]sqlfront.Param, len(p.Params))
	for i, t := range p.Params {
		expr, err := x.BindExpr(stmt.Params[i], nil, types.Column{Name: "$" + strconv.Itoa(i+1), Type: t})
		if params[i] = (sqlfront.Param{Type: t, Value: types.Null}); err == nil && !x.Describing {
			params[i].Value, err = ir.Eval(x.Env, expr, nil)
		}
		if err != nil {
			return nil, err
		}
	}
	inner := x.withParams(p.statement.message, params)
	plan, err := inner.plan(p.statement)
	if err != nil {
		return nil, scope.Stored(err)
	}
	return plan, checkSameTypes(p.Columns, inner.describe(plan))
}

func (c *Conn) deallocate(stmt *pg.DeallocateStmt) (string, error) {
	if stmt.Name == "" {
		c.deallocateAll()
		return "DEALLOCATE ALL", nil
	}
	_, err := c.findPrepared(stmt.Name)
	c.forget(stmt.Name)
	return "DEALLOCATE", err
}

func (c *Conn) deallocateAll() {
	c.named.Lock()
	defer c.named.Unlock()
	maps.DeleteFunc(c.prepared, func(name string, _ *Prepared) bool { return name != "" })
}
