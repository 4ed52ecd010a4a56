package database

import (
	"context"
	"runtime/debug"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/sqlfront"
)

// longText is the length from which parsing takes time and memory that are worth watching.
const longText = 32 << 10

type parser func(text string) ([]*statement, error)

// parseWithinLimits parses a message. For a long one it first charges the memory that this will take, and gives up on a
// cancel or a timeout. The caller must call release when it has done with the statements.
func (c *Conn) parseWithinLimits(ctx context.Context, text string, parse parser) (
	statements []*statement, release func(), err error,
) {
	if len(text) < longText {
		statements, err = parse(text)
		return statements, func() {}, err
	}
	measure := sqlfront.ParseMemory
	if deal.Detect(text) {
		measure = deal.ParseMemory
	}
	peak, account := measure(text), c.db.pool.Open(c.settings.Values().Memory)
	if err := account.Charge(peak, "parsing the statement"); err != nil {
		return nil, nil, err
	}
	if peak > c.db.pool.Limit()/4 {
		debug.FreeOSMemory() // PostgreSQL's parser allocates outside Go's heap, and cannot reuse its free pages
	}
	ctx, stopClock := c.withTimeout(ctx)
	defer stopClock()
	// PostgreSQL's parser cannot be stopped, so it is left to end by itself.
	var parsed []*statement
	var failure error
	done := make(chan struct{})
	go func() {
		defer close(done)
		failure = recovering(func() (err error) {
			parsed, err = parse(text)
			return err
		})
	}()
	select {
	case <-ctx.Done():
		go func() {
			<-done
			account.Close()
		}()
		return nil, nil, context.Cause(ctx)
	case <-done:
	}
	if failure != nil {
		account.Close()
		return nil, nil, failure
	}
	account.Release(peak / 2) // the trees remain
	return parsed, account.Close, nil
}
