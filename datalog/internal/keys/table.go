package keys

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// slot is split into 32-bit parts so that it takes 12 bytes and not 16.
type slot struct {
	high, low uint32
	id        uint32 // the key's number plus one; 0 if the slot is free
}

const (
	slotBytes = 12
	minSlots  = 16
	// prefetchSlots is the size above which a table no longer fits the nearer caches.
	prefetchSlots = 1 << 14
)

// Table numbers keys from 0, in order of arrival, by open addressing. Null is a value like any other.
// Any number of workers may Find at once, but Insert needs the table to itself.
type Table struct {
	// Keys holds each key at its number. Rows are only ever appended, so a view of it stays valid.
	Keys *vec.Batch

	canonical []*vec.Vector // the columns of Keys, or their canonical forms
	isWord    []bool
	slots     []slot
	shift     uint // takes the high half of a hash to its home slot
	exact     bool
	meter     budget.Meter
	// failure ends the table's use: its slots number keys for which there was no memory.
	failure error
}

// NewTable returns an empty table, whose memory is charged under the name what.
func NewTable(columns []types.Type, account *budget.Account, what string) *Table {
	t := &Table{Keys: vec.NewBatch(columns), exact: true, meter: budget.Meter{Account: account, What: what}}
	for i, column := range columns {
		stored := t.Keys.Cols[i]
		if !column.IsCanonical() {
			stored = vec.New(canonicalType(column))
		}
		t.canonical, t.isWord = append(t.canonical, stored), append(t.isWord, stored.Type.IsWord())
	}
	t.allocate(minSlots)
	return t
}

// Len returns the number of keys.
func (t *Table) Len() int { return t.Keys.N }

// Free returns the table's memory to the budget.
func (t *Table) Free() { t.meter.Free() }

// Reset forgets every key. Views of Keys become invalid.
func (t *Table) Reset() {
	if len(t.slots) > 8*vec.BatchSize && len(t.slots) > 16*t.Len() {
		t.allocate(len(t.slots) / 4)
	} else {
		clear(t.slots)
	}
	t.Keys.Reset()
	for _, column := range t.canonical {
		column.Reset()
	}
	t.exact = true
}

func (t *Table) allocate(slots int) {
	t.slots, t.shift = vec.Large[slot](slots), uint(32-bits.TrailingZeros(uint(slots)))
}

// Size returns the bytes of memory that the table holds.
func (t *Table) Size() int64 {
	size := t.Keys.Size() + slotBytes*int64(len(t.slots))
	for i, column := range t.canonical {
		if column != t.Keys.Cols[i] {
			size += column.Size()
		}
	}
	return size
}

func (t *Table) grow(keys int) error {
	if keys > math.MaxInt32/2 {
		return sqlerr.New(sqlerr.LimitExceeded, "%s has too many rows for one hash table", t.meter.What)
	}
	size := 1 << bits.Len(uint(keys*3/2))
	if err := t.meter.Set(t.Size() + slotBytes*int64(size)); err != nil {
		return err
	}
	old := t.slots
	t.allocate(size)
	slots, mask := t.slots, uint32(size-1)
	for _, s := range old {
		if s.id != 0 {
			at := s.high >> t.shift
			for slots[at].id != 0 {
				at = (at + 1) & mask
			}
			slots[at] = s
		}
	}
	return t.meter.Set(t.Size())
}

// lacksRoomFor reports whether so many more keys would make the table grow.
func (t *Table) lacksRoomFor(keys int) bool { return (t.Len()+keys)*3 > len(t.slots)*2 }

// prefetch loads the rows' home slots in a loop without branches, so that their cache misses overlap.
func (t *Table) prefetch(k *Batch, rows []int32) {
	if len(t.slots) < prefetchSlots || len(rows) == 1 {
		return
	}
	var sum uint32
	slots, hashes, shift := t.slots, k.hashes, (32+t.shift)&63
	for _, row := range rows {
		sum += slots[hashes[row]>>shift].id
	}
	k.touched = sum
}

// Insert adds the keys of the given rows, and sets k.IDs for them and k.Fresh.
func (t *Table) Insert(k *Batch, rows []int32) error {
	if t.failure != nil {
		return t.failure
	}
	count := t.Len()
	if t.lacksRoomFor(len(rows)) {
		if err := t.grow(count + len(rows)); err != nil {
			return err
		}
	}
	t.exact = t.exact && k.exact
	t.prefetch(k, rows)
	if !t.exact && len(rows) >= minGuessed {
		rows = t.guess(k, rows, true)
	}
	slots, mask, shift, exact := t.slots, uint32(len(t.slots)-1), t.shift&31, t.exact
	fresh, hashes, ids := k.Fresh[:0], k.hashes, k.IDs
	for _, row := range rows {
		high, low := uint32(hashes[row]>>32), uint32(hashes[row])
		for at := high >> shift; ; at = (at + 1) & mask {
			s := &slots[at]
			if s.id == 0 {
				fresh = append(fresh, row)
				*s = slot{high, low, uint32(count + len(fresh))}
			} else if s.low != low || s.high != high || !exact && !t.equal(k, row, int(s.id-1), fresh) {
				continue
			}
			ids[row] = int32(s.id - 1)
			break
		}
	}
	if k.Fresh = fresh; len(fresh) == 0 {
		return nil
	}
	return t.store(k)
}

func (t *Table) store(k *Batch) error {
	var growth vec.Growth
	for c, column := range t.Keys.Cols {
		if growth.Rows(column, k.values[c], k.Fresh); t.canonical[c] != column {
			growth.Rows(t.canonical[c], k.canonical[c], k.Fresh)
		}
	}
	if growth.Bytes() > 0 {
		if err := t.meter.Add(growth.Bytes()); err != nil {
			t.failure = err
			return err
		}
	}
	t.Keys.N += len(k.Fresh)
	for c, column := range t.Keys.Cols {
		column.AppendRows(k.values[c], k.Fresh)
		if t.canonical[c] != column {
			t.canonical[c].AppendRows(k.canonical[c], k.Fresh)
		}
	}
	if growth.Bytes() == 0 {
		return nil
	}
	return t.meter.Set(t.Size())
}

// equal compares a row with the key of the given number, which may be one of the fresh rows that are not yet stored.
func (t *Table) equal(k *Batch, row int32, id int, fresh []int32) bool {
	others := t.canonical
	if id >= t.Keys.N {
		others, id = k.canonical, int(fresh[id-t.Keys.N])
	}
	for c, column := range k.canonical {
		other := others[c]
		if column.IsNull(int(row)) != other.IsNull(id) {
			return false
		}
		if t.isWord[c] {
			if column.Words[row] != other.Words[id] && !other.IsNull(id) {
				return false
			}
		} else if !other.IsNull(id) && !bytes.Equal(column.Bytes(int(row)), other.Bytes(id)) {
			return false
		}
	}
	return true
}

// Find sets k.IDs for the given rows, to the number of the key plus base, or to -1.
func (t *Table) Find(k *Batch, rows []int32, base int32) {
	t.prefetch(k, rows)
	if exact := t.exact && k.exact; exact || len(rows) < minGuessed {
		t.search(k, rows, exact)
	} else {
		t.search(k, t.guess(k, rows, false), false)
	}
	if base != 0 {
		for _, row := range rows {
			k.IDs[row] += base &^ (k.IDs[row] >> 31)
		}
	}
}

// search sets k.IDs for the given rows. If trusting, it takes the first key with the same hash.
func (t *Table) search(k *Batch, rows []int32, trusting bool) {
	slots, mask, shift := t.slots, uint32(len(t.slots)-1), t.shift&31
	hashes, ids := k.hashes, k.IDs
	for _, row := range rows {
		high, low := uint32(hashes[row]>>32), uint32(hashes[row])
		at := high >> shift
		for ; slots[at].id != 0; at = (at + 1) & mask {
			if s := &slots[at]; s.low == low && s.high == high && (trusting || t.equal(k, row, int(s.id-1), nil)) {
				break
			}
		}
		ids[row] = int32(slots[at].id) - 1
	}
}
