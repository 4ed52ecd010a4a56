package storage

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

func TestConstraints(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		create(s, &Relation{
			Schema: PublicSchema, Name: "t",
			Columns: []Column{
				{Name: "a", Type: types.Text}, {Name: "b", Type: types.Text},
				{Name: "n", Type: types.Numeric}, {Name: "f", Type: types.Float8, NotNull: true},
			},
			Indexes: []Index{
				{Name: "ab", Columns: []int{1, 2}, Unique: true},
				{Name: "n", Columns: []int{3}, Unique: true, NullsNotDistinct: true},
				{Name: "f", Columns: []int{4}, Unique: true},
			},
		}, "x|yz|1.0|0", "xy|z|null|NaN", "null|z|2|1")
		tx := s.NewSession().Begin()
		wantCode(t, insert(tx, "t", "x|yz|7|7"), sqlerr.UniqueViolation, "(a, b)=(x, yz)")
		wantCode(t, insert(tx, "t", "p|q|1.00|7"), sqlerr.UniqueViolation, `"n"`)
		wantCode(t, insert(tx, "t", "p|q|null|7"), sqlerr.UniqueViolation, "(n)=(null)")
		wantCode(t, insert(tx, "t", "p|q|7|-0"), sqlerr.UniqueViolation, `"f"`)
		wantCode(t, insert(tx, "t", "p|q|7|NaN"), sqlerr.UniqueViolation, `"f"`)
		wantCode(t, insert(tx, "t", "p|q|7|7", "p|q|8|8"), sqlerr.UniqueViolation, "(p, q)")
		wantCode(t, insert(tx, "t", "p|q|7|null"), sqlerr.NotNullViolation, "(p, q, 7, null)")
		check(insert(tx, "t", "null|z|3|3"))
		check(modify(tx, "t", []int64{0, 1}, "xy|z|1|NaN", "x|yz|null|0")) // keys may change places
		wantRows(t, textOf(rowsOf(tx, "t")), "null|z|2|1", "null|z|3|3", "xy|z|1|NaN", "x|yz|null|0")
	})
}

func TestKeySetFindsKeysInAnyOrder(t *testing.T) {
	for _, sorted := range []int{0, 1, 100, 1000} {
		keys := make([]string, 1000)
		for i := range keys {
			if keys[i] = fmt.Sprintf("%04d", 2*i); i >= sorted && i%7 == 0 {
				keys[i] = ""
			}
		}
		slices.Reverse(keys[sorted:])
		var set keySet
		memory := budget.Meter{Account: work().Memory}
		for _, key := range keys {
			check(set.add([]byte(key), &memory))
		}
		for n := -1; n <= 2000; n++ {
			key := fmt.Sprintf("%04d", n)
			if got, found := set.find([]byte(key)); found != slices.Contains(keys, key) || found && keys[got] != key {
				t.Fatalf("with %d in order, %s gave %d, %t", sorted, key, got, found)
			}
		}
		if hashed := set.slots != nil; hashed != (sorted < len(keys)) || memory.Account.Used() != set.size() {
			t.Errorf("%d in order: hashed %t, charged %d of %d", sorted, hashed, memory.Account.Used(), set.size())
		}
	}
}

func TestAssignedKeysAreStillChecked(t *testing.T) {
	s, r := openStore(t, Options{}), pairs("t")
	r.Indexes = append(r.Indexes, Index{Name: "names", Columns: []int{2}, Unique: true})
	create(s, r, "1|a", "2|b")
	tx := s.NewSession().Begin()
	change := must(tx.Change(work(), find(tx, "t").OID))
	change.AssignsOnly([]int{1})
	change.Delete([]int64{0})
	check(change.Insert(batchOf(r, "1|b")))
	wantCode(t, change.Apply(), sqlerr.UniqueViolation, "names")
}

func TestConflict(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		create(s, pairs("t"), "1|a", "2|b", "3|c")
		tx := s.NewSession().Begin()
		r := find(tx, "t")
		change := must(tx.Change(work(), r.OID))
		check(change.Insert(batchOf(r, "4|d")))
		if fresh := change.Delete([]int64{0, 0}); !slices.Equal(fresh, []int32{0}) {
			t.Errorf("deleted %v", fresh)
		}
		var got []string
		probes := batchOf(r, "1|", "3|", "4|", "5|")
		for row := range probes.N {
			conflict, found, err := change.Conflict(0, probes, row)
			if check(err); found {
				got = append(got, fmt.Sprint(row, conflict))
			}
		}
		wantRows(t, got, "1 {false 2}", "2 {true 0}")
		if name := string(must(change.Row(2))[1].Bytes); name != "c" {
			t.Errorf("the row at 2 is %q", name)
		}
	})
}

func TestChangeRewritesOnlyTouchedFiles(t *testing.T) {
	const rows, target = 2*segmentRows + 1000, segmentRows + 20_000
	dir := t.TempDir()
	s := openStore(t, Options{Dir: dir})
	create(s, pairs("t"))
	check(transact(s, func(tx *Tx) error { return insertRange(work(), tx, "t", 0, rows) }))
	before := dataFiles(dir)

	tx := s.NewSession().Begin()
	id := types.IntValue(target)
	request := table.Request{Columns: []int{2, 0}, Ranges: []table.Range{{Column: 0, Low: id, High: id}}}
	seen := must(scanText(must(tx.Snapshot().Numbered(find(tx, "t"))), request))
	if len(seen) != segmentRows || !slices.Contains(seen, fmt.Sprint(target, "|", target)) {
		t.Fatalf("the numbered scan gave %d rows, starting %q", len(seen), seen[:1])
	}
	wantCode(t, insert(tx, "t", fmt.Sprint(target, "|again")), sqlerr.UniqueViolation, fmt.Sprint(target))
	check(modify(tx, "t", []int64{target}))
	check(tx.Commit())

	after := dataFiles(dir)
	if len(before) != 3 || len(after) != 3 || after[0] != before[0] || after[1] != before[2] {
		t.Errorf("the files were %q, and are %q", before, after)
	}
	got := committed(s, "t")
	if len(got) != rows-1 || got[target] != fmt.Sprintf("%d|n%[1]d", target+1) {
		t.Errorf("got %d rows, with %s in the deleted one's place", len(got), got[target])
	}
}

// Work is counted, not timed: each commit writes one file, and the rows written grow as n log n.
func TestOneRowInsertsStayCheap(t *testing.T) {
	const inserts = 10_000
	s := openStore(t, Options{})
	create(s, pairs("t"))
	seen, copied, most := map[*segment]bool{}, 0, 0
	for i := range inserts {
		check(transact(s, func(tx *Tx) error { return insertRange(work(), tx, "t", i, i+1) }))
		segments, fresh := s.latest.catalog.lookup(PublicSchema, "t").segments(), 0
		for _, seg := range segments {
			if !seen[seg] {
				seen[seg], copied, fresh = true, copied+seg.count, fresh+1
			}
		}
		if most = max(most, len(segments)); fresh != 1 {
			t.Fatalf("insert %d made %d segments", i, fresh)
		}
	}
	if most > 10 || copied > inserts*tinySegmentRows {
		t.Errorf("up to %d segments, and %d rows written", most, copied)
	}
}

func TestUnneededFilesGoWhileAnOldReaderStays(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, Options{Dir: dir})
	create(s, pairs("t"), "-1|first")
	reader := s.NewSession().Begin()
	old := rowsOf(reader, "t")
	for i := range 200 {
		check(transact(s, func(tx *Tx) error { return insertRange(work(), tx, "t", i, i+1) }))
	}
	s.cache.clear()
	wantRows(t, textOf(old), "-1|first")
	live := len(s.latest.catalog.storedSegments())
	if got := len(dataFiles(dir)); got != live+1 {
		t.Errorf("%d files for %d segments and one old reader", got, live)
	}
	if reader.Rollback(); len(dataFiles(dir)) != live {
		t.Errorf("%d files for %d segments", len(dataFiles(dir)), live)
	}
}

// A slice of rows is the model: deletions keep the order, and insertions go at the end.
func TestRandomChangesMatchAModel(t *testing.T) {
	for seed := range uint64(2) {
		random := rand.New(rand.NewPCG(seed, 0))
		var options Options
		if seed%2 == 1 {
			options.Dir = t.TempDir()
		}
		s := openStore(t, options)
		create(s, pairs("t"))
		var model []string
		for step := range 40 {
			tx, pending := s.NewSession().Begin(), model
			for range 1 + random.IntN(3) {
				savepoint, before := tx.Savepoint(), pending
				if pending = randomChange(t, random, tx, pending); random.IntN(5) == 0 {
					tx.RollbackTo(savepoint)
					pending = before
				}
			}
			if random.IntN(5) > 0 {
				check(tx.Commit())
				model = pending
			}
			if tx.Rollback(); options.Dir != "" && random.IntN(8) == 0 {
				check(s.Close())
				s = openStore(t, options)
			}
			if !slices.Equal(committed(s, "t"), model) {
				t.Fatalf("seed %d, step %d: the rows differ", seed, step)
			}
		}
	}
}

func randomChange(t *testing.T, random *rand.Rand, tx *Tx, rows []string) []string {
	var positions []int64
	var next, added []string
	share := []float64{0, 0, 0.0005, 0.01, 0.4}[random.IntN(5)]
	keys := map[string]bool{}
	for i, row := range rows {
		if random.Float64() < share {
			positions = append(positions, int64(i))
			continue
		}
		key, _, _ := strings.Cut(row, "|")
		next, keys[key] = append(next, row), true
	}
	repeated := false
	for n := []int{0, 1, 1, 50, 9000}[random.IntN(5)]; len(added) < n; {
		key := fmt.Sprint(random.IntN(200_000))
		if !keys[key] || n <= 50 { // only small changes may repeat a key, or no large one would succeed
			repeated = repeated || keys[key]
			added, keys[key] = append(added, key+"|"+[]string{"null", "", "v" + key}[random.IntN(3)]), true
		}
	}
	err := modify(tx, "t", positions, added...)
	if repeated {
		wantCode(t, err, sqlerr.UniqueViolation, "t_pkey")
		return rows
	}
	check(err)
	return append(next, added...)
}

func BenchmarkOneRowCommit(b *testing.B) {
	s := openStore(b, Options{Dir: b.TempDir()})
	create(s, pairs("t"))
	for i := 0; b.Loop(); i++ {
		check(transact(s, func(tx *Tx) error { return insertRange(work(), tx, "t", i, i+1) }))
	}
}
