package datetime

import "sync"

// dayTable holds a function's value for every date from 1970 to 2059, where nearly all data lies. Looking a date up
// is several times faster than working out its month.
type dayTable struct {
	once   sync.Once
	values []int64
}

var truncations, extractions [Julian + 1]dayTable

// minTableRows keeps small queries from paying for a table.
const minTableRows = 128

// apply replaces each finite date by f of it. A table must always be given the same f.
func (t *dayTable) apply(dates []int64, f func(date int64) int64) {
	var known []int64
	if len(dates) >= minTableRows {
		t.once.Do(func() {
			t.values = make([]int64, 1<<15)
			for date := range t.values {
				t.values[date] = f(int64(date))
			}
		})
		known = t.values
	}
	for i, date := range dates {
		if uint64(date) < uint64(len(known)) {
			dates[i] = known[date]
		} else if IsFinite(date) {
			dates[i] = f(date)
		}
	}
}
