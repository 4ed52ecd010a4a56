package storage

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
)

func TestReadersKeepTheirSnapshot(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		create(s, pairs("t"), "1|a")
		reader, writer := s.NewSession().Begin(), s.NewSession().Begin()
		defer reader.Rollback()
		check(modify(writer, "t", []int64{0}, "2|b"))
		wantRows(t, textOf(rowsOf(reader, "t")), "1|a")
		check(writer.Commit())
		s.cache.clear()
		wantRows(t, textOf(rowsOf(reader, "t")), "1|a")
		reader.Refresh()
		wantRows(t, textOf(rowsOf(reader, "t")), "2|b")
	})
}

func TestSavepoints(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		create(s, pairs("t"), "1|a")
		tx := s.NewSession().Begin()
		start := tx.Savepoint()
		check(insert(tx, "t", "9|z"))
		tx.RollbackTo(start)
		check(insert(tx, "t", "2|b"))
		middle := tx.Savepoint()
		for range 2 {
			check(insert(tx, "t", "9|z"))
			check(tx.Drop(work(), find(tx, "t").OID))
			must(tx.Create(work(), pairs("other")))
			tx.RollbackTo(middle)
		}
		check(tx.Commit())
		wantRows(t, committed(s, "t"), "1|a", "2|b")
	})
}

func TestSecondWriterWaitsAndCanBeCancelled(t *testing.T) {
	s := openStore(t, Options{})
	create(s, pairs("t"))
	first, second := s.NewSession().Begin(), s.NewSession().Begin()
	check(insert(first, "t", "1|a"))
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	wantCode(t, second.Lock(ctx), sqlerr.QueryCanceled, "timeout")

	locked := make(chan error)
	go func() { locked <- second.Lock(t.Context()) }()
	check(first.Commit())
	check(<-locked)
	wantCode(t, insert(second, "t", "1|b"), sqlerr.UniqueViolation, "(id)=(1)")
}

func TestWriteAfterStaleReadIsRefused(t *testing.T) {
	s := openStore(t, Options{})
	create(s, pairs("t"), "1|a")
	create(s, pairs("u"))
	stale, unaffected := s.NewSession().Begin(), s.NewSession().Begin()
	rowsOf(stale, "t")
	rowsOf(unaffected, "u")
	check(transact(s, func(tx *Tx) error { return modify(tx, "t", []int64{0}, "1|b") }))

	wantCode(t, modify(stale, "t", []int64{0}, "1|lost"), sqlerr.SerializationFailure, `"t"`)
	check(insert(unaffected, "u", "1|x"))
	check(unaffected.Commit())
	stale.Refresh()
	check(modify(stale, "t", []int64{0}, "1|c"))
	check(stale.Commit())
	wantRows(t, committed(s, "t"), "1|c")
}

func TestConcurrentIncrementsAreAllKept(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		const workers, each = 8, 20
		create(s, pairs("t"), "0|count")
		increment := func() error {
			tx := s.NewSession().Begin()
			defer tx.Rollback()
			n := must(strconv.Atoi(strings.TrimSuffix(textOf(rowsOf(tx, "t"))[0], "|count")))
			if err := modify(tx, "t", []int64{0}, fmt.Sprint(n+1, "|count")); err != nil {
				return err
			}
			return tx.Commit()
		}
		var running sync.WaitGroup
		for range workers {
			running.Go(func() {
				for done := 0; done < each; {
					if err := increment(); err == nil {
						done++
					} else if sqlerr.From(err).Code != sqlerr.SerializationFailure {
						t.Error(err)
						return
					}
				}
			})
		}
		running.Wait()
		wantRows(t, committed(s, "t"), fmt.Sprint(workers*each, "|count"))
	})
}

func TestTemporaryTables(t *testing.T) {
	pool, dir := budget.NewPool(1<<30), t.TempDir()
	s := openStore(t, Options{Dir: dir, ReadOnly: true, Pool: pool})
	session := s.NewSession()
	scratch := pairs("t")
	scratch.Schema = TempSchema
	tx := session.Begin()
	must(tx.Create(work(), scratch))
	check(insert(tx, "t", "1|a"))
	check(tx.Commit())

	tx = session.Begin()
	check(insert(tx, "t", "2|b"))
	_, err := tx.Create(work(), pairs("stored"))
	wantCode(t, err, sqlerr.ReadOnlyTransaction, "")
	tx.Rollback()

	wantRows(t, textOf(rowsOf(session.Begin(), "t")), "1|a")
	if find(s.NewSession().Begin(), "t") != nil || s.disk.unclaimed() {
		t.Error("the table is not private to its session and its memory")
	}
	s.cache.clear()
	held := pool.Used()
	if session.Close(); held == 0 || pool.Used() != 0 {
		t.Errorf("%d bytes were charged before Close and %d after", held, pool.Used())
	}
}

func TestVersionChangesOnlyWithTheRows(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		create(s, pairs("t"))
		tx := s.NewSession().Begin()
		check(insert(tx, "t", "1|a"))
		version := rowsOf(tx, "t").Info().Version
		check(tx.Commit())
		create(s, pairs("u"), "1|a")

		tx = s.NewSession().Begin()
		commented := find(tx, "t").Clone()
		commented.Comment = "kept"
		must(tx.Alter(work(), commented))
		if rowsOf(tx, "t").Info().Version != version {
			t.Error("the version changed, and the rows did not")
		}
		if must(tx.Snapshot().Numbered(find(tx, "t"))).Info().Version == version {
			t.Error("other columns have the same version")
		}
		if check(insert(tx, "t", "2|b")); rowsOf(tx, "t").Info().Version == version {
			t.Error("other rows have the same version")
		}
	})
}

func TestRowsInMemoryAreCharged(t *testing.T) {
	pool := budget.NewPool(2 << 20)
	s := openStore(t, Options{Pool: pool})
	create(s, pairs("t"))
	var err error
	for from := 0; err == nil && from < 1e6; from += 10_000 {
		err = transact(s, func(tx *Tx) error { return insertRange(work(), tx, "t", from, from+10_000) })
	}
	wantCode(t, err, sqlerr.OutOfMemory, "")
	check(transact(s, func(tx *Tx) error { return tx.Truncate(work(), find(tx, "t").OID) }))
	if s.cache.clear(); pool.Used() != 0 {
		t.Errorf("an empty table holds %d bytes", pool.Used())
	}
}

func TestStoredTableMayBeLargerThanMemory(t *testing.T) {
	const limit, rows = 4 << 20, 600_000
	pool, dir := budget.NewPool(limit), t.TempDir()
	s := openStore(t, Options{Dir: dir, Pool: pool})
	r := pairs("t")
	r.Indexes = nil
	create(s, r)
	limited := &task.Task{Context: t.Context(), Threads: 1, Memory: pool.Open(0)}

	tx := s.NewSession().Begin()
	check(insertRange(limited, tx, "t", 0, rows/4))
	early := len(dataFiles(dir))
	if tx.Rollback(); early == 0 || len(dataFiles(dir)) != 0 {
		t.Fatalf("%d files before the rollback, and %d after", early, len(dataFiles(dir)))
	}
	check(transact(s, func(tx *Tx) error { return insertRange(limited, tx, "t", 0, rows) }))
	if got := committed(s, "t"); len(got) != rows || got[rows-1] != "599999|n599999" {
		t.Errorf("got %d rows", len(got))
	}
}
