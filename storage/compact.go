package storage

// tinySegmentRows is the size up to which rewriting a segment costs less than having one more file.
const tinySegmentRows = 64

// run is a range of neighbouring segments, with their total size.
type run struct {
	from, to int
	count    int
	bytes    int64
}

// planMerges groups segments into the runs that should each become one.
//
// A segment joins the one after it unless it is more than twice as large, or the two would be too large together.
// Sizes thus halve towards the end of a table, as in a binary counter: n one-row inserts leave about log n segments,
// and copy each row about log n times.
func planMerges(segments []*segment, maxBytes int64) []run {
	var runs []run
	for i, s := range segments {
		last := run{i, i + 1, s.count, s.bytes}
		for len(runs) > 0 {
			before := runs[len(runs)-1]
			both := run{before.from, last.to, before.count + last.count, before.bytes + last.bytes}
			tiny := before.count <= tinySegmentRows && before.bytes <= 64<<10
			if !tiny && before.count > 2*last.count || both.count > segmentRows || both.bytes > maxBytes {
				break
			}
			last, runs = both, runs[:len(runs)-1]
		}
		runs = append(runs, last)
	}
	return runs
}

// compact returns the same rows, in the same order, in fewer segments.
func (b *builder) compact(segments []*segment) ([]*segment, error) {
	var compacted []*segment
	for _, r := range planMerges(segments, b.spillBytes()/2) {
		merged := segments[r.from:r.to]
		if len(merged) > 1 {
			var err error
			if merged, err = b.rewrite(merged, nil); err != nil {
				return nil, err
			}
		}
		compacted = append(compacted, merged...)
	}
	return compacted, nil
}
