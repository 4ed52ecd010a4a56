package main

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// job is one run of mine: some statements on a connection of its own.
type job struct {
	ctx  context.Context
	conn *database.Conn
	out  *output
}

// fileTable names a table after its file, so that errors speak of the file. The name has no slash, which the job's own
// tables all have.
func (m *mineCommand) fileTable(path string) database.FileTable {
	const longest = 50 // well within an identifier
	name := strings.ReplaceAll(filepath.Base(path), "/", "_")
	name = strings.ToValidUTF8(name[:min(len(name), longest)], "_")
	return database.FileTable{Name: name, Path: path, Options: m.database.textOptions}
}

func (m *mineCommand) runJob(tables []database.FileTable, work func(*job) error) error {
	out, err := m.output.open(&m.database)
	if err != nil {
		return err
	}
	return interruptibly(interruptGrace, out.abandon, func(ctx context.Context) error {
		db, err := m.database.open(database.Config{Tables: tables})
		if err != nil {
			return err
		}
		defer db.Close()
		client := database.Client{Notice: out.notice, Progress: out.progressListener()}
		if out.conn, err = db.Connect(client); err != nil {
			return err
		}
		defer out.conn.Close()
		if err = work(&job{ctx, out.conn, out}); err == nil {
			return nil
		} else if out.closedPipe {
			return exitStatus(exitDone)
		}
		out.cutShort()
		return err
	})
}

type countingReceiver struct {
	database.Receiver
	rows int
}

func (r *countingReceiver) Rows(b *vec.Batch) error {
	r.rows += b.N
	return r.Receiver.Rows(b)
}

// deliver prints a query's rows or writes them to --out, and returns their number.
func (j *job) deliver(query string) (int, error) {
	counter := &countingReceiver{Receiver: j.out}
	if err := j.conn.Query(j.ctx, query, counter); err != nil {
		return 0, err
	}
	return counter.rows, j.out.finish(j.ctx)
}

// textReceiver keeps rows as text, with "" for null.
type textReceiver struct {
	*output
	rows [][]string
}

func (*textReceiver) Columns([]database.Column) error { return nil }

func (*textReceiver) Complete(string) error { return nil }

func (r *textReceiver) Rows(b *vec.Batch) error {
	for row := range b.N {
		cells := make([]string, len(b.Cols))
		for i, column := range b.Cols {
			if !column.IsNull(row) {
				cells[i] = string(r.conn.TextEncoder(column.Type)(nil, column, row))
			}
		}
		r.rows = append(r.rows, cells)
	}
	return nil
}

// fetch runs statements, and returns their rows.
func (j *job) fetch(text string) ([][]string, error) {
	r := &textReceiver{output: j.out}
	j.out.progress.Show()
	defer j.out.progress.Hide()
	err := j.conn.Query(j.ctx, text, r)
	return r.rows, err
}

// describe checks a query, and returns its columns.
func (j *job) describe(query string) (columns []types.Column, err error) {
	prepared, err := j.conn.Prepare(j.ctx, "", query, nil)
	if err != nil {
		return nil, err
	}
	for _, c := range prepared.Columns {
		columns = append(columns, types.Column{Name: c.Name, Type: c.Type})
	}
	return columns, j.conn.Sync()
}

func (j *job) notice(message string) {
	j.out.notice(database.Notice{Severity: "NOTICE", Message: message})
}
