// Package index arranges relations for look-up: dense codes for keys, and rows grouped by code.
package index

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Builder builds indexes from resident tables, whose batches have at most vec.BatchSize rows.
type Builder struct {
	Task *task.Task
	// Meter is charged for what is built.
	Meter *budget.Meter
	// NoOffsets codes every domain by dictionary.
	NoOffsets bool
	// LookUps is about how often the result will be consulted, if that is known.
	LookUps int64
	// ParallelRows is the size from which a table is worth several workers.
	ParallelRows int64
}

// Columns names some columns of a table.
type Columns struct {
	Table     table.Table
	Positions []int
}

// Domain codes the values of a key as small integers: by offset for a compact range of integers, by dictionary for
// anything else. Text and sparse ids thus get the same arrays and bitmaps as small integers. Some codes may be unused.
type Domain struct {
	// Size is above every code.
	Size  int
	types []types.Type

	base int64 // the value of code 0, by offset; the last code is null's

	dictionary *keys.Sharded
	bases      []int32 // of each shard's codes
	values     func() *vec.Batch
	coded      []codedSource // so that the rows it was built from need not be hashed again
}

type codedSource struct {
	Columns
	codes [][]int32 // by part
}

func (b Builder) workers(rows int64) *task.Task {
	if rows >= b.ParallelRows {
		return b.Task
	}
	single := *b.Task
	single.Threads = 1
	return &single
}

// each passes the columns to visit, in parallel.
func (b Builder) each(from Columns, visit func(worker, part int, batch *vec.Batch) error) error {
	scan, err := from.Table.Scan(b.Task, table.Request{Columns: from.Positions})
	if err != nil {
		return err
	}
	return b.workers(from.Table.Info().Rows).Parallel(scan.Parts(), func(worker, part int) error {
		return scan.Read(part, func(batch *vec.Batch) error { return visit(worker, part, batch) })
	})
}

// Domain returns a coding of all the keys that the sources hold.
func (b Builder) Domain(sources ...Columns) (*Domain, error) {
	d := &Domain{}
	for _, position := range sources[0].Positions {
		d.types = append(d.types, sources[0].Table.Columns()[position].Type)
	}
	var rows int64
	for _, source := range sources {
		rows += source.Table.Info().Rows
	}
	if rows > math.MaxInt32/2 {
		return nil, sqlerr.New(sqlerr.LimitExceeded, "%s has too many rows to index", b.Meter.What)
	}
	if len(d.types) == 0 {
		d.Size = 1
		return d, nil
	}
	var byOffset bool
	if d.base, d.Size, byOffset = b.offsetCoding(sources, rows); byOffset {
		return d, nil
	}
	return d, b.fillDictionary(d, sources, rows)
}

// offsetCoding returns the base and size of a domain, if its keys are integers in a compact enough range.
func (b Builder) offsetCoding(sources []Columns, rows int64) (base int64, size int, ok bool) {
	low, high := int64(math.MaxInt64), int64(math.MinInt64)
	for _, source := range sources {
		if source.Table.Info().Rows == 0 {
			continue
		}
		stats := source.Table.Stats(source.Positions[0])
		if len(source.Positions) != 1 || !stats.Bounded {
			return 0, 0, false
		}
		low, high = min(low, stats.Min), max(high, stats.Max)
	}
	// A code costs four bytes, used or not, and a key in a dictionary about forty.
	if b.NoOffsets || low > high || uint64(high-low) > uint64(min(8*rows+4096+min(b.LookUps/8, 1<<22), 1<<30)) {
		return 0, 0, false
	}
	return low, int(high-low) + 2, true
}

func (b Builder) fillDictionary(d *Domain, sources []Columns, rows int64) error {
	d.dictionary = keys.NewSharded(keys.ShardsFor(b.workers(rows).Threads), d.types, b.Task.Memory, b.Meter.What)
	for _, source := range sources {
		codes, err := b.insert(d.dictionary, source)
		if err != nil {
			return err
		}
		d.coded = append(d.coded, codedSource{source, codes})
	}
	var size int64
	for _, shard := range d.dictionary.Tables {
		d.bases = append(d.bases, int32(d.Size))
		d.Size += shard.Len()
		size += shard.Size()
	}
	d.values = sync.OnceValue(func() *vec.Batch {
		all := vec.NewBatch(d.types)
		for _, shard := range d.dictionary.Tables {
			all.AppendBatch(shard.Keys)
		}
		return all
	})
	d.dictionary.Free()
	if err := b.Meter.Add(size); err != nil {
		return err
	}
	shardBits := bits.TrailingZeros(uint(len(d.bases)))
	for _, source := range d.coded {
		err := b.workers(rows).Parallel(len(source.codes), func(_, part int) error {
			for i, place := range source.codes[part] {
				source.codes[part][i] = d.bases[int(place)&(len(d.bases)-1)] + place>>shardBits
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// insert adds a source's keys, and returns the place of each row's key: its number in its shard, then the shard.
func (b Builder) insert(dictionary *keys.Sharded, source Columns) ([][]int32, error) {
	scan, err := source.Table.Scan(b.Task, table.Request{})
	if err == nil {
		err = b.Meter.Add(4 * source.Table.Info().Rows)
	}
	if err != nil {
		return nil, err
	}
	places, scratch := make([][]int32, scan.Parts()), make([]keys.Batch, b.Task.Threads)
	shards := int32(len(dictionary.Tables))
	return places, b.each(source, func(worker, part int, batch *vec.Batch) error {
		k, start := &scratch[worker], len(places[part])
		places[part] = vec.Grow(places[part], batch.N)[:start+batch.N]
		k.Set(batch.Cols, batch.N)
		return dictionary.Insert(k, func(shard int, rows []int32) error {
			for _, row := range rows {
				places[part][start+int(row)] = k.IDs[row]*shards + int32(shard)
			}
			return nil
		})
	})
}

// Base returns the value of code 0, if the keys are one column that is coded by offset.
func (d *Domain) Base() (int64, bool) { return d.base, d.dictionary == nil && len(d.types) == 1 }

// Values returns the keys of a dictionary, each at its code.
func (d *Domain) Values() *vec.Batch { return d.values() }

// Encode returns the code of each of n keys, or -1, in memory of scratch.
func (d *Domain) Encode(scratch *keys.Batch, columns []*vec.Vector, n int) []int32 {
	if d.dictionary != nil {
		scratch.Set(columns, n)
		d.dictionary.Find(scratch, d.bases)
		return scratch.IDs
	}
	scratch.IDs = vec.Sized(scratch.IDs, n)
	codes := scratch.IDs
	if len(columns) == 0 {
		clear(codes)
		return codes
	}
	base, null := d.base, uint64(d.Size-1)
	for i, word := range columns[0].Words[:len(codes)] {
		code := uint64(word - base)
		if code >= null {
			code = math.MaxUint64
		}
		codes[i] = int32(code)
	}
	for i, isNull := range columns[0].Nulls {
		if isNull {
			codes[i] = int32(null)
		}
	}
	return codes
}

// Translate returns, for each code, the code that its key has in another domain, or -1.
func (d *Domain) Translate(to *Domain) []int32 {
	codes, values := make([]int32, d.Size), vec.NewBatch(d.types)
	for code := range codes {
		codes[code] = int32(code)
	}
	var scratch keys.Batch
	for batch := range slices.Chunk(codes, vec.BatchSize) {
		for c, column := range values.Cols {
			d.Decode(c, batch, column)
		}
		copy(batch, to.Encode(&scratch, values.Cols, len(batch)))
	}
	return codes
}

// Decode resets out to one column of the keys that have the given codes.
func (d *Domain) Decode(column int, codes []int32, out *vec.Vector) {
	if d.dictionary != nil {
		out.Gather(d.values().Cols[column], codes)
		return
	}
	words, base, null := out.Resize(len(codes)), d.base, int32(d.Size-1)
	for i, code := range codes {
		if words[i] = base + int64(code); code == null {
			out.SetNull(i)
		}
	}
}
