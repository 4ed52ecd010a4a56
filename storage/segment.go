package storage

import (
	"slices"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format"
)

// A segment ends at either limit. Changing one row rewrites one segment, and a scan opens every one.
const (
	segmentRows  = 8 * table.ChunkRows
	segmentBytes = 32 << 20
)

// segment is an immutable run of a table's rows. It starts in memory, and the transaction that made it may move it
// to a file.
type segment struct {
	id    segmentID
	count int
	bytes int64 // that its rows take in memory

	memory atomic.Pointer[table.Memory]
	// These are set before memory is cleared.
	file      string
	fileBytes int64
	birth     int64 // the first commit that can have the file
}

// segmentID is the key of a segment's open table in the cache.
type segmentID int64

// contentsID is a table's Info().Version.
type contentsID struct {
	id       int64
	numbered bool
}

var lastID atomic.Int64

func memorySegment(shape []types.Column, chunks []*table.Chunk) *segment {
	rows := table.NewMemory(shape, chunks)
	s := &segment{id: segmentID(lastID.Add(1)), count: int(rows.Info().Rows), bytes: rows.Size()}
	s.memory.Store(rows)
	return s
}

// isSmall reports whether a stored segment's rows are cached, and not only its footer. Caching the large ones would
// let one pass over a table fill the memory.
func (s *segment) isSmall() bool { return s.count <= table.ChunkRows && s.bytes <= 512<<10 }

func (s *segment) storedBytes() int64 {
	if s.memory.Load() != nil {
		return s.bytes
	}
	return s.fileBytes
}

func residentBytes(segments []*segment) (bytes int64) {
	for _, s := range segments {
		if s.memory.Load() != nil {
			bytes += s.bytes
		}
	}
	return bytes
}

// contents is the rows of a table at one time.
type contents struct {
	id       int64
	segments []*segment
	starts   []int64 // the position of each segment's first row
	count    int64
}

func newContents(segments []*segment) *contents {
	c := &contents{id: lastID.Add(1), segments: segments, starts: make([]int64, len(segments))}
	for i, s := range segments {
		c.starts[i] = c.count
		c.count += int64(s.count)
	}
	return c
}

// locate returns the segment that holds a position, and the row within it.
func (c *contents) locate(position int64) (segment, row int) {
	segment, exact := slices.BinarySearch(c.starts, position)
	if !exact {
		segment--
	}
	return segment, int(position - c.starts[segment])
}

// openSegment is a stored segment in the cache: its rows if they are few, and otherwise its file's footer.
type openSegment struct{ table.Table }

// open returns the rows of one of r's segments.
func (s *Store) open(t *task.Task, r *Relation, seg *segment) (table.Table, error) {
	if rows := seg.memory.Load(); rows != nil {
		return rows, nil
	}
	if cached := fetch[openSegment](s.cache, seg.id); cached != nil {
		return cached, nil
	}
	path := s.disk.dataPath(seg.file)
	file, err := format.Open(t, path, format.Options{Kind: format.Parquet})
	if err != nil {
		return nil, err
	}
	t.Memory.Release(file.Size)
	shape := r.Shape()
	sameSize := file.Files[0].Size == seg.fileBytes && file.Info().Rows == int64(seg.count)
	if !sameSize || !slices.Equal(file.Columns(), shape) {
		return nil, sqlerr.New(sqlerr.DataCorrupted, "%s is not the file that was stored for table %q", path, r.Name)
	}
	opened, size := &openSegment{file}, file.Size
	if seg.isSmall() {
		all := vec.NewBatch(vec.TypesOf(shape))
		err := table.Each(t, file, table.AllColumns(file), func(b *vec.Batch) error {
			all.AppendBatch(b)
			return nil
		})
		if err != nil {
			return nil, err
		}
		opened.Table, size = table.FromBatch(shape, all), seg.bytes
	}
	keepFor(s.cache, seg, seg.id, opened, size)
	return opened, nil
}

// eachRow passes the requested columns of a segment to emit, with the number of each batch's first row.
func eachRow(t *task.Task, rows table.Table, columns []int, emit func(b *vec.Batch, first int) error) error {
	next := 0
	return table.Each(t, rows, table.Request{Columns: columns}, func(b *vec.Batch) error {
		next += b.N
		return emit(b, next-b.N)
	})
}
