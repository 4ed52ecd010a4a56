package text

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
)

// maxRowBytes is the length of the longest row.
const maxRowBytes = 16 << 20

// headroom is the space before a buffer's fresh bytes, for the start of the row that they continue.
const headroom = 8 << 10

// span locates a run of whole rows in a file's text.
type span struct {
	offset int64
	length int
	line   int64 // the number of its first line
}

// cutter hands the rows of a file to workers, a block at a time.
//
// Workers read stretches of equal size at the same time. Where rows begin depends on all the quotes before, so each
// then waits for its predecessor's unfinished row, puts it before its own bytes, and passes on its own. Only that
// hand-over is serial, and it costs little: see cut.
type cutter struct {
	file   *file
	reader io.ReaderAt
	stream io.Reader // nil if the file is seekable

	mu       sync.Mutex
	issued   int
	finished bool
	latest   chan carry // from the last stretch issued
}

// carry is the unfinished row that one stretch leaves to the next.
type carry struct {
	text   []byte
	offset int64
	line   int64
	failed bool
}

// errAbandoned ends a worker whose predecessor failed.
var errAbandoned = errors.New("an earlier block failed")

type blockFunc func(p *parser, index int, at span, text []byte) error

// eachBlock passes every block of f to do, on the task's threads. Blocks are numbered in order, and may be empty.
// Of several errors it returns the earliest block's, so that the message does not depend on timing.
func (f *file) eachBlock(t *task.Task, parsers []*parser, do blockFunc) error {
	reader, err := f.Open()
	if err != nil {
		return err
	}
	defer reader.Close()
	c := &cutter{file: f, reader: reader, latest: make(chan carry, 1)}
	c.latest <- carry{offset: f.start, line: f.startLine}
	workers := min(len(parsers), int(f.Size)/f.blockBytes+1)
	if !f.seekable() {
		if c.stream, err = f.stream(reader, f.start); err != nil {
			return err
		}
		workers = len(parsers)
	}
	var failure error
	failedAt := -1
	err = t.Parallel(workers, func(_, worker int) error {
		for p := parsers[worker]; ; {
			if err := t.Err(); err != nil {
				return err
			}
			index, at, text, err := c.next(p)
			if err == nil {
				err = do(p, index, at, text)
			}
			if err == nil {
				continue
			}
			c.mu.Lock()
			defer c.mu.Unlock()
			if c.finished = true; !errors.Is(err, io.EOF) && (failure == nil || index < failedAt) {
				failure, failedAt = err, index
			}
			return nil
		}
	})
	if err != nil {
		return err
	}
	return failure
}

// next returns the next block, in p's buffer, or io.EOF.
func (c *cutter) next(p *parser) (index int, at span, text []byte, err error) {
	f, size := c.file, c.file.blockBytes
	c.mu.Lock()
	if c.finished {
		c.mu.Unlock()
		return 0, span{}, nil, io.EOF
	}
	index, c.issued = c.issued, c.issued+1
	from, to := c.latest, make(chan carry, 1)
	c.latest = to
	passed := carry{failed: true}
	defer func() { to <- passed }()

	var n int
	err = p.reserve(headroom + size)
	if err == nil && c.stream != nil {
		n, err = f.fill(c.stream, p.buffer[headroom:][:size])
		c.finished = n < size
	}
	offset := f.start + int64(index)*int64(size)
	if c.stream == nil {
		c.finished = int64(f.mark)+offset+int64(size) > f.Size
	}
	last := c.finished
	c.mu.Unlock()
	if err == nil && c.stream == nil {
		n = int(min(int64(size), f.Size-int64(f.mark)-offset))
		err = f.readAt(c.reader, p.buffer[headroom:][:n], offset)
	}
	if err != nil {
		return index, span{}, nil, err
	}

	fresh := f.survey(p.buffer[headroom:][:n])
	before := <-from
	if before.failed {
		return index, span{}, nil, errAbandoned
	}
	if text, err = p.prepend(before.text, n); err != nil {
		return index, span{}, nil, err
	}
	whole := len(text)
	if !last {
		whole = f.cut(text, len(before.text), fresh)
	}
	if len(text)-whole > maxRowBytes {
		return index, span{}, nil, f.rowTooLong(before.line)
	}
	lines := f.countLines(before.text) + fresh.lines - f.countLines(text[whole:])
	passed = carry{text: bytes.Clone(text[whole:]), offset: before.offset + int64(whole), line: before.line + lines}
	return index, span{before.offset, whole, before.line}, text[:whole], nil
}

// stretch is what a worker learns about its fresh bytes before it knows how they begin.
type stretch struct {
	lines int64
	first int // the position after the first line end, or 0
	whole int // where the last row ends, if one begins at first
}

func (f *file) survey(fresh []byte) stretch {
	first := bytes.IndexByte(fresh, f.lineEnd) + 1
	return stretch{f.countLines(fresh), first, first + wholeRows(fresh[first:], f.delimiter)}
}

// cut returns the length of the whole rows in text, whose fresh bytes begin at carried. The survey holds unless their
// first line end lies inside quotes.
func (f *file) cut(text []byte, carried int, fresh stretch) int {
	if first := carried + fresh.first; fresh.first > 0 && first < len(text) && fresh.whole > fresh.first &&
		wholeRows(text[:first+1], f.delimiter) >= first {
		return carried + fresh.whole
	}
	return wholeRows(text, f.delimiter)
}

func (f *file) countLines(text []byte) int64 { return int64(bytes.Count(text, []byte{f.lineEnd})) }

func (f *file) readAt(reader io.ReaderAt, into []byte, offset int64) error {
	if n, err := reader.ReadAt(into, int64(f.mark)+offset); n < len(into) {
		return f.Corrupt(err)
	}
	return nil
}

func (s *source) rowTooLong(line int64) error {
	return s.fault(sqlerr.LimitExceeded, line, "the row is longer than %s", budget.Format(maxRowBytes)).
		WithHint("Look for a quote that is never closed.")
}
