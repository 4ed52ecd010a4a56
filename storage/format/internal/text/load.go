package text

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
)

// Result is the rows of some files.
type Result struct {
	// Tables has a table for each file, all with the same columns: a table.Memory or, if the rows would take more than
	// half of the memory that was left, one that parses the file again for each scan.
	Tables  []table.Table
	Size    int64 // what stays charged to the task
	Notices []string
}

// block is what parsing a span gave.
type block struct {
	span
	rows     int
	readings []reading
	found    []evidence
	chunk    *table.Chunk // nil if it was not kept
	size     int64
}

// loader parses files until every block has been parsed under the readings that fit them all.
type loader struct {
	task    *task.Task
	options *Options
	baskets bool
	files   []*file
	columns []*column
	wanted  []int
	parsers []*parser

	allowance int64
	streaming atomic.Bool
	mu        sync.Mutex // guards held and the files' blocks
	held      int64
}

// sampledFiles is how many files' samples are kept to guess types from. Thousands would fill memory.
const sampledFiles = 16

// Read parses files of delimited text, or of baskets. They share their columns, matched by name, and so their types.
func Read(t *task.Task, files []disk.File, options Options, baskets bool) (result *Result, err error) {
	l := &loader{task: t, options: &options, baskets: baskets, files: make([]*file, len(files))}
	l.allowance = t.Memory.Available() / 2
	defer func() {
		for _, p := range l.parsers {
			p.meter.Free()
		}
		if result == nil {
			t.Memory.Release(l.held)
		}
	}()
	err = t.Parallel(len(files), func(_, i int) error {
		s, err := newSource(files[i], options.Encoding)
		if err == nil {
			l.files[i], err = l.detect(s)
		}
		if err == nil && i >= sampledFiles {
			l.files[i].sample = nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := l.prepare(); err != nil {
		return nil, err
	}
	for again := true; again; {
		if err := l.pass(); err != nil {
			return nil, err
		}
		if again, err = l.review(); err != nil {
			return nil, err
		}
	}
	return l.result(), nil
}

func (l *loader) detect(s *source) (*file, error) {
	f, err := detectLayout(s, l.options, l.baskets)
	if errors.Is(err, errNotUTF8) {
		if err = s.guessLegacyEncoding(l.task); err == nil {
			f, err = detectLayout(s, l.options, l.baskets)
		}
	}
	if err != nil {
		return nil, err
	}
	// A worker needs some twenty times a block's size, for its cells and their values.
	affordable := int(min(l.allowance/int64(32*l.task.Threads), 4<<20))
	f.blockBytes = max(min(max(f.blockBytes, 256<<10), affordable), 16<<10)
	if l.options.blockBytes > 0 {
		f.blockBytes = l.options.blockBytes
	}
	return f, nil
}

func (l *loader) prepare() error {
	if l.baskets {
		l.columns = []*column{{name: "id"}, {name: "items"}}
		l.columns[0].advance(asInteger)
		l.columns[1].advance((l.options.permitted()&(1<<asInteger) | 1<<asText).from(0))
	} else if l.columns = uniteColumns(l.files, l.options); len(l.columns) == 0 {
		return sqlerr.New(sqlerr.BadFileFormat, "file %q is empty", l.files[0].Path)
	}
	for c := range l.columns {
		l.wanted = append(l.wanted, c)
	}
	for range l.task.Threads {
		l.parsers = append(l.parsers, newParser(l.task.Memory, l.options, len(l.columns)))
	}
	return nil
}

func (l *loader) isStale(b *block) bool {
	if b == nil {
		return true
	}
	for c, r := range b.readings {
		if r != l.columns[c].current() {
			return true
		}
	}
	return false
}

// pass parses the blocks that are new or stale. Workers share the blocks of a large file, and take a small file each.
func (l *loader) pass() error {
	var small []*file
	for _, f := range l.files {
		switch {
		case len(f.blocks) > 0 && !slices.ContainsFunc(f.blocks, l.isStale):
		case len(l.files) > 1 && f.Size < int64(f.blockBytes*l.task.Threads):
			small = append(small, f)
		default:
			if err := l.parseFile(f, l.parsers); err != nil {
				return err
			}
		}
	}
	return l.task.Parallel(len(small), func(worker, i int) error {
		return l.parseFile(small[i], l.parsers[worker:worker+1])
	})
}

func (l *loader) parseFile(f *file, parsers []*parser) error {
	err := f.eachBlock(l.task, parsers, func(p *parser, index int, at span, text []byte) error {
		l.mu.Lock()
		for len(f.blocks) <= index {
			f.blocks = append(f.blocks, nil)
		}
		old := f.blocks[index]
		l.mu.Unlock()
		if !l.isStale(old) {
			return nil
		}
		if err := p.parse(f, l.columns, l.wanted, at, text); err != nil {
			return err
		}
		l.keep(f, index, l.pack(p, at))
		return nil
	})
	switch {
	case errors.Is(err, errNotUTF8):
		// All that comes before the data is in the sample, and so was ASCII: its offsets still hold.
		err = f.guessLegacyEncoding(l.task)
	case errors.Is(err, errLateComma):
		f.delimiter, f.watchForCommas, err = ',', false, nil
	default:
		return err
	}
	if err != nil {
		return err
	}
	for index := range f.blocks {
		l.keep(f, index, nil)
	}
	l.mu.Lock()
	f.blocks = nil
	l.mu.Unlock()
	return l.parseFile(f, parsers)
}

func (l *loader) pack(p *parser, at span) *block {
	b := &block{span: at, rows: p.batch.N, readings: slices.Clone(p.readings), found: slices.Clone(p.found)}
	if b.rows > 0 && !l.streaming.Load() {
		b.chunk = table.PackChunk(&p.batch)
		b.size = b.chunk.Size()
		for _, v := range p.batch.Cols {
			if v.Frozen {
				b.size += int64(len(v.Heap))
			}
		}
	}
	return b
}

// keep replaces a block, and lets all rows go if there is no room for its own.
func (l *loader) keep(f *file, index int, b *block) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.drop(f.blocks[index])
	if f.blocks[index] = b; b == nil || b.chunk == nil {
		return
	}
	fits := !l.streaming.Load() && l.held+b.size <= l.allowance
	if fits && l.task.Memory.Charge(b.size, "reading a text file") == nil {
		l.held += b.size
		return
	}
	if b.chunk, b.size = nil, 0; !l.streaming.Swap(true) {
		for _, f := range l.files {
			for _, b := range f.blocks {
				l.drop(b)
			}
		}
	}
}

func (l *loader) drop(b *block) {
	if b != nil {
		l.task.Memory.Release(b.size)
		l.held, b.chunk, b.size = l.held-b.size, nil, 0
	}
}

// review settles what takes whole columns to decide, and reports whether another pass is needed.
func (l *loader) review() (again bool, err error) {
	for _, c := range l.columns {
		c.found = 0
	}
	for _, f := range l.files {
		for _, b := range f.blocks {
			if l.isStale(b) {
				return true, nil
			}
			for c, found := range b.found {
				l.columns[c].found |= found
			}
		}
	}
	if l.baskets {
		return false, nil
	}
	for _, c := range l.columns {
		if c.found&valued == 0 && c.current() != asText {
			c.advance(asText)
			again = true
		}
	}
	numbers, err := decimalMarks.settle(l.columns, l.subject(), l.pointIsCustomary)
	if err != nil {
		return false, err
	}
	dates, err := dateOrders.settle(l.columns, l.subject(), func(*column) bool { return false })
	return again || numbers || dates, err
}

// pointIsCustomary reports whether a column needs no evidence for its decimal point. Those who write decimal commas
// separate cells by semicolons, so 1.234 is in doubt only there; 1,234 is in doubt unless commas separate the cells.
func (l *loader) pointIsCustomary(c *column) bool {
	if c.current() == asInteger {
		return l.files[0].delimiter == ','
	}
	return l.files[0].delimiter != ';'
}

// subject names the files in a message about a whole column.
func (l *loader) subject() string {
	if len(l.files) > 1 {
		return fmt.Sprintf("file %q and %d more", l.files[0].Path, len(l.files)-1)
	}
	return fmt.Sprintf("file %q", l.files[0].Path)
}

func (l *loader) result() *Result {
	// A separator at the end of every row makes no column.
	width := len(l.columns)
	for width > 1 && l.columns[width-1].unnamed && l.columns[width-1].found&valued == 0 {
		width--
	}
	columns := make([]types.Column, width)
	for c := range columns {
		columns[c] = types.Column{Name: l.columns[c].name, Type: readingTypes[l.columns[c].current()]}
	}
	if l.baskets {
		columns[1].Type = types.ArrayOf(columns[1].Type)
	}
	result := &Result{Size: l.held}
	for _, f := range l.files {
		if result.Notices = append(result.Notices, f.notices...); l.streaming.Load() {
			result.Tables = append(result.Tables, newStream(f, l.options, l.columns, columns))
			continue
		}
		var chunks []*table.Chunk
		for _, b := range f.blocks {
			if b.chunk != nil {
				chunks = append(chunks, &table.Chunk{N: b.rows, Cols: b.chunk.Cols[:width]})
			}
		}
		result.Tables = append(result.Tables, table.NewMemory(columns, chunks))
	}
	for _, c := range l.columns {
		if odd := c.oddity.Load(); odd != nil {
			result.Notices = append(result.Notices, fmt.Sprintf(
				"%s: column %q is read as text because of the value %q", l.subject(), c.name, *odd))
		}
	}
	return result
}
