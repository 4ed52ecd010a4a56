package database

import (
	"context"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
)

// Query runs one message of SQL or DeAL. Its statements are one transaction, unless they say otherwise.
func (c *Conn) Query(ctx context.Context, text string, r Receiver) error {
	return c.runMessage(ctx, text, r, false, false)
}

// Script is Query, except that each statement outside a transaction block commits by itself, as in psql.
func (c *Conn) Script(ctx context.Context, text string, r Receiver) error {
	return c.runMessage(ctx, text, r, false, true)
}

// Deal is Query for a text that is known to be DeAL.
func (c *Conn) Deal(ctx context.Context, text string, r Receiver) error {
	return c.runMessage(ctx, text, r, true, false)
}

// runMessage parses and runs the parts of a message in turn. See partEnd.
func (c *Conn) runMessage(ctx context.Context, text string, r Receiver, isDeal, commitEach bool) error {
	return c.call(ctx, text, func(ctx context.Context) error {
		c.closePortal("")
		for from := 0; ; {
			p := part{text, from, len(text)}
			parse := parseDeal
			if !isDeal {
				p.end = c.partEnd(text, from)
				parse = c.partParser(p)
			}
			if err := c.runPart(ctx, p, parse, r, commitEach); err != nil || p.end == len(text) {
				return err
			}
			from = p.end
		}
	})
}

func (c *Conn) runPart(ctx context.Context, p part, parse parser, r Receiver, commitEach bool) error {
	statements, release, err := c.parseWithinLimits(ctx, p.message[p.from:p.end], parse)
	if err != nil {
		return err
	}
	defer release()
	for i, s := range statements {
		if (len(statements) > 1 || !p.isWhole()) && !commitEach {
			c.begin().severalStatements = true
		}
		tag, err := c.run(ctx, s, nil, r, nil)
		// The last tag acknowledges the commit, so it must wait for it.
		if err == nil && (commitEach || i == len(statements)-1 && p.end == len(p.message)) {
			err = c.endImplicit(ctx)
		}
		if err == nil {
			err = r.Complete(tag)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// run runs a statement to its end, and returns its last command tag. If promised is not nil, it is the portal whose
// columns the client has been told.
func (c *Conn) run(ctx context.Context, s *statement, params []sqlfront.Param, r Receiver, promised *Portal) (
	tag string, err error,
) {
	for _, notice := range s.Notices {
		c.warn(sqlerr.FeatureNotSupported, "%s", notice)
	}
	if s.isEmpty() {
		return "", nil
	}
	if control := s.Node.GetTransactionStmt(); control != nil {
		return c.control(ctx, control)
	}
	x, err := c.start(ctx, s, params, r)
	if err != nil {
		return "", err
	}
	defer x.end()
	var plans []*scope.Plan
	if plans, err = x.plans(s); err != nil {
		return "", err
	}
	for i, plan := range plans {
		if i > 0 {
			if err := r.Complete(tag); err != nil {
				return "", err
			}
			x.Env.Task.Memory.Close() // the account starts afresh
		}
		columns := x.describe(plan)
		if promised != nil {
			err = checkSameTypes(promised.Columns, columns)
		}
		if err == nil && columns != nil {
			err = r.Columns(columns)
		}
		if file, ok := r.(FileReceiver); err == nil && ok && x.canExport(plan) && file.WantsParquet() {
			var count int64
			count, err = x.export(plan, file.TakeParquet, r.Rows)
			tag = countedTag("SELECT", count)
		} else if err == nil {
			tag, err = x.run(plan, r.Rows)
		}
		if err != nil {
			return "", err
		}
	}
	return tag, nil
}
