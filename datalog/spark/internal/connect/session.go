package connect

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

const (
	// patience bounds a call that starts no job. The first on a new server loads much of Spark.
	patience = 2 * time.Minute
	// farewell bounds a call that tidies up, so that a silent server cannot hold up a cancel.
	farewell = 3 * time.Second
)

// Session is a set of views and settings on the server. It serves one statement at a time.
type Session struct {
	client       *Client
	id           string
	observations uint64
}

// NewSession returns a session, which the server creates when it first hears of it.
func (c *Client) NewSession() *Session {
	var id [16]byte
	_, _ = rand.Read(id[:])
	return &Session{client: c, id: fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])}
}

// request starts any request: session_id, then user_context.user_id.
func (s *Session) request() message {
	return message{}.withText(1, s.id).with(2, message{}.withText(1, s.client.address.user))
}

// Relation is a query that the server has yet to run.
type Relation struct{ encoded message }

// SQL returns the relation of a statement.
func SQL(text string) Relation { return Relation{nested(10, message{}.withText(1, text))} }

// Parquet returns the rows of files or folders, named by Hadoop globs. An empty schema is read from the files.
func Parquet(schema string, globs ...string) Relation {
	source := message{}.withText(1, "parquet")
	if schema != "" {
		source = source.withText(2, schema)
	}
	for _, glob := range globs {
		source = source.withText(4, glob)
	}
	return Relation{nested(2, nested(2, source))} // Relation.read.data_source
}

// Set changes settings of the session.
func (s *Session) Set(ctx context.Context, settings map[string]string) error {
	var pairs message
	for key, value := range settings {
		pairs = pairs.with(1, message{}.withText(1, key).withText(2, value))
	}
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := s.client.call(bounded, "Config", s.request().with(3, nested(1, pairs)), nil) // operation.set
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// execute runs a Plan. Dropping the call would leave its job running, so a cancel interrupts the job first.
func (s *Session) execute(ctx context.Context, plan message, receive func(message)) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	stream, drop := context.WithCancel(context.WithoutCancel(ctx))
	defer drop()
	defer context.AfterFunc(ctx, func() {
		s.interrupt()
		drop()
	})()
	err := s.client.call(stream, "ExecutePlan", s.request().with(3, plan), receive)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (s *Session) command(ctx context.Context, command message, receive func(message)) error {
	return s.execute(ctx, nested(2, command), receive)
}

// Exec runs a statement that has no result.
func (s *Session) Exec(ctx context.Context, sql string) error {
	return s.execute(ctx, nested(1, SQL(sql).encoded), nil)
}

// Integers runs a query with a few rows of bigints. A null is returned as 0.
func (s *Session) Integers(ctx context.Context, sql string) (rows [][]int64, err error) {
	var batches []message
	err = s.execute(ctx, nested(1, SQL(sql).encoded), func(reply message) {
		if data := reply.find(2, 2); data != nil { // arrow_batch.data
			batches = append(batches, data)
		}
	})
	for i := 0; err == nil && i < len(batches); i++ {
		rows, err = appendIntegers(rows, batches[i])
	}
	return rows, err
}

// Row is Integers for a query with one row, of so many columns.
func (s *Session) Row(ctx context.Context, sql string, columns int) ([]int64, error) {
	rows, err := s.Integers(ctx, sql)
	if err != nil {
		return nil, err
	}
	if len(rows) != 1 || len(rows[0]) != columns {
		return nil, &Failure{fmt.Sprintf("a query for one row of %d columns gave %v", columns, rows)}
	}
	return rows[0], nil
}

func appendIntegers(rows [][]int64, stream []byte) ([][]int64, error) {
	reader, err := ipc.NewReader(bytes.NewReader(stream))
	if err != nil {
		return nil, err
	}
	defer reader.Release()
	for reader.Next() {
		record := reader.Record()
		for i := range int(record.NumRows()) {
			row := make([]int64, record.NumCols())
			for c, column := range record.Columns() {
				integers, ok := column.(*array.Int64)
				if !ok {
					return nil, fmt.Errorf("a column from Spark has the type %s, not bigint", column.DataType())
				}
				if integers.IsValid(i) {
					row[c] = integers.Value(i)
				}
			}
			rows = append(rows, row)
		}
	}
	return rows, reader.Err()
}

// Define creates or replaces a view. Views that already read the name keep its old meaning.
func (s *Session) Define(ctx context.Context, name string, r Relation) error {
	const replace = 4
	return s.command(ctx, nested(3, nested(1, r.encoded).withText(2, name).withNumber(replace, 1)), nil)
}

// Checkpoint is the rows of a query, kept by the executors with their partitioning and without their lineage.
type Checkpoint struct {
	Relation
	handle message
	// Observed is the value of the aggregate that was asked for. It is "" if the server had none in time for its reply.
	Observed string
}

// Checkpoint makes a local checkpoint. The same job evaluates observe, unless it is "": an aggregate of type STRING.
//
// The checkpoint is eager. A lazy one would keep its lineage, since the jobs that return rows never finish one.
func (s *Session) Checkpoint(ctx context.Context, r Relation, observe string) (*Checkpoint, error) {
	const local, eager = 2, 3
	if observe != "" {
		s.observations++
		expression := nested(4, message{}.withText(1, observe+" AS observed")) // expression_string
		metrics := nested(1, r.encoded).withText(2, fmt.Sprint("observation", s.observations)).with(3, expression)
		r.encoded = nested(1, message{}.withNumber(2, s.observations)).with(29, metrics) // plan_id, collect_metrics
	}
	c := &Checkpoint{}
	command := nested(14, nested(1, r.encoded).withNumber(local, 1).withNumber(eager, 1))
	err := s.command(ctx, command, func(reply message) {
		if handle := reply.find(19, 1); handle != nil { // checkpoint_command_result.relation
			c.handle, c.encoded = handle, nested(37, handle)
		}
		if value := reply.find(6, 2, 13); value != nil { // observed_metrics.values.string
			c.Observed = string(value)
		}
	})
	if err == nil && c.handle == nil {
		err = errors.New("the Spark server made no checkpoint; dealdb needs Spark 4")
	}
	return c, err
}

// Forget lets the server free a checkpoint, once no view reads it.
func (s *Session) Forget(ctx context.Context, c *Checkpoint) error {
	return s.command(ctx, nested(15, nested(1, c.handle)), nil)
}

func (s *Session) interrupt() {
	const interruptType, all = 4, 1
	s.tidy("Interrupt", s.request().withNumber(interruptType, all))
}

// Close stops whatever the session runs, and frees all that it holds.
func (s *Session) Close() { s.tidy("ReleaseSession", s.request()) }

// tidy ignores failure: a server that cannot be told ends idle sessions by itself.
func (s *Session) tidy(method string, request message) {
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	_ = s.client.call(ctx, method, request, nil)
}
