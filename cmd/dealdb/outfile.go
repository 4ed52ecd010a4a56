package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"sync"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format"
)

// outFile is the destination of --out. Which result is the last is known only at the end, so each is written to a
// hidden file that the next one replaces, and only a run that succeeds renames it into place.
type outFile struct {
	path string
	kind format.Kind

	mu      sync.Mutex // abort may come from another goroutine
	writer  *format.FileWriter
	results int
	rows    int64
	aborted bool
}

// newOutFile takes the format from the file's name, and failing that from fallback.
func newOutFile(path string, fallback format.Kind) (*outFile, error) {
	f := &outFile{path: path}
	switch _, kind := format.SplitName(path); {
	case kind == format.Detect && fallback != format.Detect:
		f.kind = fallback
	case kind == format.Detect || kind == format.Baskets:
		return nil, usagef("--out takes a file that ends in .parquet, .csv, .arrow or .json, not %q", path)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, usagef("--out cannot replace %s, which is not a regular file", path)
	}
	return f, nil
}

var errAborted = sqlerr.From(context.Canceled)

// start begins a result, in place of the one before.
func (f *outFile) start(columns []types.Column, options format.WriteOptions) (format.Writer, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.aborted {
		return nil, errAborted
	}
	if f.writer != nil {
		f.writer.Abort()
	}
	if options.Threads == 0 {
		options.Threads = runtime.GOMAXPROCS(0)
	}
	var err error
	f.results, f.rows = f.results+1, 0
	f.writer, err = format.Create(f.path, f.kind, columns, options)
	return f, err
}

// Write implements format.Writer.
func (f *outFile) Write(b *vec.Batch) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.aborted {
		return errAborted
	}
	f.rows += int64(b.N)
	return f.writer.Write(b)
}

func (f *outFile) wantsParquet() bool {
	_, kind := format.SplitName(f.path)
	return kind == format.Parquet && f.writer.CanAdopt()
}

// adopt takes a finished file as the present result.
func (f *outFile) adopt(path string, rows int64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.aborted {
		return errAborted
	}
	f.rows = rows
	return f.writer.Adopt(path)
}

// Close implements format.Writer. The file stays unfinished until commit.
func (f *outFile) Close() error { return nil }

func (f *outFile) commit(ctx context.Context) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.aborted || ctx.Err() != nil:
		return errAborted
	case f.writer == nil:
		const noData = "02000"
		return sqlerr.New(noData, "no statement gave a result to write to %s", f.path).
			WithHint("End with a SELECT, or with a query such as ?- p(X).")
	}
	if err := f.writer.Close(); err != nil {
		return err
	}
	note := ""
	if f.results > 1 {
		note = fmt.Sprintf(" (the last of %d results)", f.results)
	}
	fmt.Fprintf(os.Stderr, "Wrote %s to %s%s.\n", terminal.Rows(f.rows), terminal.Escape(f.path), note)
	return nil
}

func (f *outFile) abort() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.aborted = true; f.writer != nil {
		f.writer.Abort()
	}
}
