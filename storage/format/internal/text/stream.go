package text

import (
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// stream is a file too large for memory, whose types and blocks are known. Each scan parses it again.
type stream struct {
	file    *file
	options *Options
	shared  []*column
	columns []types.Column
	rows    int64
}

func newStream(f *file, options *Options, shared []*column, columns []types.Column) *stream {
	s := &stream{file: f, options: options, shared: shared, columns: columns}
	for _, b := range f.blocks {
		s.rows += int64(b.rows)
	}
	return s
}

func (s *stream) Columns() []types.Column { return s.columns }

func (s *stream) Info() table.Info { return table.Info{Rows: s.rows, Version: s} }

func (s *stream) Stats(int) table.Stats { return table.Stats{} }

// partBlocks is the number of blocks that share one parser's buffers.
const partBlocks = 16

// Scan has a part for each few blocks, or only one if the file must be decoded from its start.
func (s *stream) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	f := s.file
	parts := 1
	if f.seekable() {
		parts = (len(f.blocks) + partBlocks - 1) / partBlocks
	}
	return table.Parts(parts, func(part int, emit func(*vec.Batch) error) error {
		blocks := f.blocks
		if f.seekable() {
			blocks = blocks[part*partBlocks : min((part+1)*partBlocks, len(blocks))]
		}
		return s.read(t, blocks, request.Columns, emit)
	}), nil
}

func (s *stream) read(t *task.Task, blocks []*block, wanted []int, emit func(*vec.Batch) error) error {
	f := s.file
	reader, err := f.Open()
	if err != nil {
		return err
	}
	defer reader.Close()
	text, err := f.stream(reader, blocks[0].offset)
	if err != nil {
		return err
	}
	p := newParser(t.Memory, s.options, len(s.shared))
	defer p.meter.Free()
	picked, window := vec.Batch{Cols: make([]*vec.Vector, len(wanted))}, new(vec.Batch)
	for _, b := range blocks {
		if err := t.Err(); err != nil {
			return err
		}
		if err := p.reserve(max(b.length, f.blockBytes+headroom)); err != nil {
			return err
		}
		if n, err := f.fill(text, p.buffer[:b.length]); err != nil || n < b.length {
			return f.Changed()
		}
		if err := p.parse(f, s.shared, wanted, b.span, p.buffer[:b.length]); err != nil {
			return err
		}
		for i, c := range wanted {
			if picked.Cols[i] = p.batch.Cols[c]; picked.Cols[i].Type != s.columns[c].Type {
				return f.Changed()
			}
		}
		for from := 0; from < p.batch.N; from += vec.BatchSize {
			window.View(&picked, from, min(from+vec.BatchSize, p.batch.N))
			if err := emit(window); err != nil {
				return err
			}
		}
	}
	return nil
}
