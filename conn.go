package dealdb

import (
	"context"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Conn is a connection, with its own settings, rules, temporary tables and transaction. It is not safe for concurrent
// use. A statement commits by itself, unless it comes between BEGIN and COMMIT.
//
// Arguments give the values of $1, $2 and so on, in SQL and in DeAL. One may be nil, a boolean, an integer, a float, a
// string, a []byte, a [time.Time], a [time.Duration], a [database/sql/driver.Valuer], a pointer to one of those, or a
// slice of them, which is an array. A string is read as whatever type the statement needs, as a quoted literal is.
type Conn struct {
	inner *database.Conn
	rows  *Rows // that are still being produced
}

// Close rolls back any open transaction, and frees the connection.
func (c *Conn) Close() error {
	c.inner.Close()
	return nil
}

// Exec runs SQL or DeAL, and discards any rows. It returns the number of rows that the last statement changed or
// returned. Without arguments the text may hold several statements, which succeed or fail together.
func (c *Conn) Exec(ctx context.Context, text string, args ...any) (int64, error) {
	r := &receiver{discard: true}
	if err := c.exec(ctx, text, args, r); err != nil {
		return 0, publicErrorIn(ctx, err)
	}
	count, _ := strconv.ParseInt(r.tag[strings.LastIndexByte(r.tag, ' ')+1:], 10, 64)
	return count, nil
}

func (c *Conn) exec(ctx context.Context, text string, args []any, r *receiver) error {
	if len(args) == 0 && c.rows == nil {
		return c.inner.Query(ctx, text, r)
	}
	portal, err := c.bind(ctx, text, args)
	if err != nil {
		return err
	}
	if _, err := c.inner.Execute(ctx, portal, 0, r); err != nil {
		return err
	}
	return c.inner.Sync()
}

// Query runs one SQL statement, or a DeAL text with one query. Rows are computed as they are read, until ctx ends.
// The connection runs nothing else until they have all been read, or are closed.
func (c *Conn) Query(ctx context.Context, text string, args ...any) (*Rows, error) {
	portal, err := c.bind(ctx, text, args)
	if err != nil {
		return nil, publicErrorIn(ctx, err)
	}
	return newRows(ctx, c, portal)
}

func (c *Conn) bind(ctx context.Context, text string, args []any) (*database.Portal, error) {
	if c.rows != nil {
		return nil, sqlerr.New(sqlerr.ObjectInUse, "the connection is busy with the rows of another query").
			WithHint("Close them first, or use another connection.")
	}
	declared, values, err := convertArguments(args)
	if err != nil {
		return nil, err
	}
	prepared, err := c.inner.Prepare(ctx, "", text, declared)
	if err != nil {
		return nil, err
	}
	if len(prepared.Params) != len(args) {
		c.inner.Fail()
		return nil, sqlerr.New(sqlerr.UndefinedParameter, "the statement has %d parameters, but there are %d arguments",
			len(prepared.Params), len(args))
	}
	for i, t := range prepared.Params {
		if t != declared[i] && !values[i].Null {
			if values[i], err = c.inner.ParseText(t, string(values[i].Bytes)); err != nil {
				return nil, err
			}
		}
	}
	return c.inner.Bind(ctx, "", prepared, values)
}
