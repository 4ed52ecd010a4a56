package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format"
)

// outputFlags are the flags of every command that prints results.
type outputFlags struct {
	format, out   string
	guardFormulas bool
}

var formatKinds = map[string]format.Kind{"csv": format.CSV, "json": format.JSON}

func (f *outputFlags) register(cmd *cobra.Command) {
	const usage = "the `FORMAT` of results: table, csv or json (default: table on a terminal, csv in a pipe)"
	choiceFlag(cmd, &f.format, "format", usage, "table", "csv", "json")
	cmd.Flags().StringVar(&f.out, "out", "", "write the last result to `FILE` instead: .parquet, .csv, .arrow or .json")
	cmd.Flags().BoolVar(&f.guardFormulas, "guard-formulas", false,
		"put ' before CSV text that a spreadsheet would run as a formula")
}

func (f *outputFlags) open(limits *databaseFlags) (*output, error) {
	o := &output{options: format.WriteOptions{
		Threads: limits.threads, Memory: limits.memoryLimit(), GuardFormulas: f.guardFormulas,
	}}
	o.stdout.to = os.Stdout
	onTerminal := term.IsTerminal(int(os.Stdout.Fd()))
	if onTerminal {
		o.stdout.to = terminal.NewEscaper(os.Stdout)
	}
	o.asTable = f.format == "table" || f.format == "" && onTerminal
	if o.kind = formatKinds[f.format]; f.out != "" {
		var err error
		if o.file, err = newOutFile(f.out, o.kind); err != nil {
			return nil, err
		}
	} else if o.kind == format.Detect {
		o.kind = format.CSV
	}
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && os.Getenv("TERM") != "dumb" {
		o.progress = terminal.StartProgress(os.Stderr, width)
	}
	return o, nil
}

// output is the database.Receiver that prints results, or keeps the last in a file.
type output struct {
	conn     *database.Conn
	asTable  bool
	kind     format.Kind // unless asTable
	options  format.WriteOptions
	file     *outFile           // nil without --out
	progress *terminal.Progress // nil unless standard error is a terminal
	stdin    io.Reader          // nil if it held a program
	stdout   standardOutput
	// drawsTrees says that the rows of why() are printed as a tree.
	drawsTrees bool

	writer     format.Writer // of the present result
	closedPipe bool
}

// standardOutput remembers what became of its writes, which the layers above it may disguise.
type standardOutput struct {
	to      io.Writer
	used    bool // by the present statement
	failure error
}

func (s *standardOutput) Write(p []byte) (int, error) {
	n, err := s.to.Write(p)
	if s.used = true; err != nil {
		s.failure = err
	}
	return n, err
}

// check turns a failure to print into its proper error.
func (o *output) check(err error) error {
	failure := o.stdout.failure
	if failure == nil {
		return err
	}
	o.closedPipe = errors.Is(failure, syscall.EPIPE)
	if errors.Is(failure, syscall.ENOSPC) {
		return sqlerr.New(sqlerr.DiskFull, "could not print the result: %w", failure)
	}
	return sqlerr.New(sqlerr.IO, "could not print the result: %w", failure)
}

// Columns implements database.Receiver.
func (o *output) Columns(described []database.Column) (err error) {
	columns := make([]types.Column, len(described))
	for i, c := range described {
		columns[i] = types.Column{Name: c.Name, Type: c.Type}
	}
	if o.drawsTrees && terminal.IsDerivation(columns) {
		o.writer = terminal.NewTree(&o.stdout, func() {
			o.notice(database.Notice{Severity: "NOTICE", Message: "the fact does not hold"})
		})
		return nil
	}
	if o.asTable && o.file == nil {
		o.writer = terminal.NewTable(&o.stdout, columns, o.conn.TextEncoder)
		return nil
	}
	names := newObjectNames(columns, o.conn)
	if o.options.Zone = o.conn.Zone(); o.file != nil {
		names.Writer, err = o.file.start(columns, o.options)
	} else {
		names.Writer, err = format.NewWriter(o.kind, &o.stdout, columns, o.options)
	}
	o.writer = names
	return o.check(err)
}

// Rows implements database.Receiver.
func (o *output) Rows(b *vec.Batch) error {
	if o.file == nil {
		o.progress.Hide()
	}
	return o.check(o.writer.Write(b))
}

// WantsParquet implements database.FileReceiver.
func (o *output) WantsParquet() bool { return o.file != nil && o.file.wantsParquet() }

// TakeParquet implements database.FileReceiver.
func (o *output) TakeParquet(path string, rows int64) error { return o.file.adopt(path, rows) }

// Complete implements database.Receiver.
func (o *output) Complete(tag string) error {
	o.progress.Hide()
	defer o.progress.Restart()
	if writer := o.writer; writer != nil {
		o.writer = nil
		if err := o.check(writer.Close()); err != nil {
			return err
		}
		// As in psql, rows speak for themselves, unless they come from a change.
		if verb, _, _ := strings.Cut(tag, " "); !slices.Contains([]string{"INSERT", "UPDATE", "DELETE"}, verb) {
			tag = ""
		}
	}
	if o.stdout.used = false; tag != "" {
		fmt.Fprintln(os.Stderr, tag)
	}
	return nil
}

// CopyIn implements database.Receiver.
func (o *output) CopyIn(database.CopyFormat) (io.Reader, error) {
	if o.stdin == nil {
		return nil, sqlerr.Unsupported("COPY FROM STDIN in a run that reads a program from standard input")
	}
	o.progress.Hide()
	return o.stdin, nil
}

// CopyOut implements database.Receiver.
func (o *output) CopyOut(database.CopyFormat) (io.WriteCloser, error) {
	o.progress.Hide()
	return copyWriter{bufio.NewWriterSize(&o.stdout, 64<<10), o}, nil
}

type copyWriter struct {
	buffer *bufio.Writer
	output *output
}

func (w copyWriter) Write(p []byte) (int, error) {
	n, err := w.buffer.Write(p)
	return n, w.output.check(err)
}

func (w copyWriter) Close() error { return w.output.check(w.buffer.Flush()) }

func (o *output) notice(n database.Notice) {
	o.progress.Hide()
	defer o.progress.Show()
	fmt.Fprint(os.Stderr, terminal.FormatNotice(n.Severity, n.Message, n.Detail))
}

func (o *output) progressListener() func(task.Progress) {
	if o.progress == nil {
		return nil
	}
	return o.progress.Update
}

// cutShort ends a failed result that has begun to appear at the end of a row. JSON is left open, and so invalid.
func (o *output) cutShort() {
	if o.writer != nil && o.stdout.used && o.file == nil && !o.asTable && o.kind == format.CSV {
		_ = o.writer.Close()
	}
}

// finish ends a run that succeeded.
func (o *output) finish(ctx context.Context) error {
	if o.progress.Hide(); o.file == nil {
		return nil
	}
	return o.file.commit(ctx)
}

// abandon leaves no progress line and no unfinished file. It may be called while a statement still runs.
func (o *output) abandon() {
	if o.progress.Stop(); o.file != nil {
		o.file.abort()
	}
}

// objectNames is a writer that turns regclass and its kin into text, since only the connection knows their names.
type objectNames struct {
	format.Writer
	encoders map[int]func([]byte, *vec.Vector, int) []byte
}

// newObjectNames also changes the types of those columns.
func newObjectNames(columns []types.Column, conn *database.Conn) *objectNames {
	w := &objectNames{encoders: map[int]func([]byte, *vec.Vector, int) []byte{}}
	for i, c := range columns {
		if elem := c.Type.Elem(); elem.IsOID() && elem != types.OID {
			w.encoders[i], columns[i].Type = conn.TextEncoder(c.Type), types.Text
		}
	}
	return w
}

func (w *objectNames) Write(b *vec.Batch) error {
	if len(w.encoders) == 0 {
		return w.Writer.Write(b)
	}
	named := &vec.Batch{N: b.N, Cols: slices.Clone(b.Cols)}
	for i, encode := range w.encoders {
		text := vec.New(types.Text)
		for row := range b.N {
			if b.Cols[i].IsNull(row) {
				text.AppendNull()
			} else {
				text.EndValue(encode(text.Heap, b.Cols[i], row))
			}
		}
		named.Cols[i] = text
	}
	return w.Writer.Write(named)
}
