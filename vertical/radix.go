package vertical

import "math/bits"

type keyedRow struct {
	key uint64
	row uint32
}

const keyedRowBytes = 16

// sortByKey is a stable radix sort that visits only the bits in which the keys differ. spare is as long as rows. It
// gives up between passes if stop fails.
func sortByKey(rows, spare []keyedRow, stop func() error) error {
	if len(rows) <= 40 {
		insertionSort(rows)
		return nil
	}
	var differing uint64
	for _, r := range rows {
		differing |= r.key ^ rows[0].key
	}
	width := min(11, bits.Len(uint(len(rows))))
	from, to := rows, spare
	for differing != 0 {
		if len(rows) > 1<<16 {
			if err := stop(); err != nil {
				return err
			}
		}
		shift := bits.TrailingZeros64(differing)
		distribute(from, to, uint(shift), 1<<width-1)
		from, to, differing = to, from, differing&^((1<<width-1)<<shift)
	}
	if &from[0] != &rows[0] {
		copy(rows, from)
	}
	return nil
}

func distribute(from, to []keyedRow, shift uint, mask uint64) {
	next := make([]uint32, 256)
	if mask >= 256 {
		next = make([]uint32, 2048)
	}
	shift &= 63
	for _, r := range from {
		next[r.key>>shift&mask]++
	}
	var total uint32
	for digit, count := range next[:mask+1] {
		next[digit], total = total, total+count
	}
	for _, r := range from {
		at := &next[r.key>>shift&mask]
		to[*at] = r
		*at++
	}
}

func insertionSort(rows []keyedRow) {
	for i := 1; i < len(rows); i++ {
		r, j := rows[i], i
		for ; j > 0 && rows[j-1].key > r.key; j-- {
			rows[j] = rows[j-1]
		}
		rows[j] = r
	}
}
