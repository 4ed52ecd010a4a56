package storage

import (
	"context"
	"sync"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
)

// Session is what one connection keeps: its temporary tables. It is not safe for concurrent use.
type Session struct {
	store    *Store
	temp     *catalog
	resident budget.Meter
}

// NewSession returns a session with no temporary tables.
func (s *Store) NewSession() *Session {
	return &Session{
		store:    s,
		temp:     newCatalog([]Schema{{OID: TempSchemaOID, Name: TempSchema}}, nil),
		resident: budget.Meter{Account: s.pool.Open(0), What: "the rows of temporary tables"},
	}
}

// Close frees the temporary tables. The session's transaction must have ended.
func (s *Session) Close() {
	s.temp = newCatalog(s.temp.schemas, nil)
	s.resident.Free()
}

// Begin starts a transaction. It is cheap and never waits. A session has one transaction at a time.
func (s *Session) Begin() *Tx {
	if store := s.store; store.disk != nil && store.disk.unclaimed() {
		select {
		case store.writer <- struct{}{}:
			_ = store.attach() // the user's files can be read all the same, and a write reports the failure
			<-store.writer
		default:
		}
	}
	return &Tx{store: s.store, session: s, state: Savepoint{temp: s.temp}, reads: new(readSet)}
}

// Tx is a transaction. It is not safe for concurrent use, but its snapshots and their tables are, and they stay
// valid until it ends. A method that fails changes nothing.
//
// Writers run one after another, and one that has read a table which has changed since is refused. So transactions
// that never Refresh are serializable.
type Tx struct {
	store   *Store
	session *Session
	base    *commit // nil until the first use
	pinned  []int64
	reads   *readSet
	state   Savepoint
	writer  bool
	written []*segment // whose files this transaction made
	ended   bool
}

// Savepoint is a state to which a transaction can return, any number of times.
type Savepoint struct {
	shared *catalog // nil while the transaction has not changed it
	temp   *catalog
}

// readSet holds the shared relations whose rows were read, as they then were.
type readSet struct {
	mu        sync.Mutex
	relations map[*Relation]bool
}

func (s *readSet) add(r *Relation) {
	if s == nil || r.Temporary() {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relations == nil {
		s.relations = map[*Relation]bool{}
	}
	s.relations[r] = true
}

// changedIn returns one of the relations that is different in c, or nil.
func (s *readSet) changedIn(c *catalog) *Relation {
	s.mu.Lock()
	defer s.mu.Unlock()
	for r := range s.relations {
		if now := c.byOID(r.OID); now == nil || now.rows != r.rows {
			return r
		}
	}
	return nil
}

// shared returns the shared catalog as the transaction sees it.
func (tx *Tx) shared() *catalog {
	if tx.state.shared != nil {
		return tx.state.shared
	}
	if tx.base == nil {
		tx.base = tx.pinLatest()
	}
	return tx.base.catalog
}

func (tx *Tx) pinLatest() *commit {
	if tx.ended {
		panic("storage: the transaction has ended")
	}
	latest := tx.store.pin(tx.base)
	if latest != tx.base {
		tx.pinned = append(tx.pinned, latest.sequence)
	}
	return latest
}

// Snapshot returns the state that the transaction sees now, its own changes included. Take one for each statement.
func (tx *Tx) Snapshot() *Snapshot {
	return &Snapshot{
		store:   tx.store,
		shared:  tx.shared(),
		temp:    tx.state.temp,
		reads:   tx.reads,
		listing: sync.OnceValue(tx.store.folder.list),
	}
}

// Refresh moves on to the latest commit. Under READ COMMITTED, call it before each statement.
func (tx *Tx) Refresh() {
	if !tx.writer {
		tx.base, tx.reads = tx.pinLatest(), new(readSet)
	}
}

// Lock waits until the transaction is the only writer, which it stays until it ends, and moves on to the latest
// commit. It fails with 40001 if a table whose rows were read since the last Refresh has changed meanwhile.
//
// Methods that change anything other than a temporary relation call it themselves. To wait where they would fail,
// call it before binding the statement.
func (tx *Tx) Lock(ctx context.Context) error {
	switch {
	case tx.ended:
		return sqlerr.New(sqlerr.Internal, "the transaction has ended")
	case tx.writer:
		return nil
	case tx.store.readOnly:
		return sqlerr.New(sqlerr.ReadOnlyTransaction, "cannot write to a read-only database")
	}
	select {
	case tx.store.writer <- struct{}{}:
	case <-ctx.Done():
		return sqlerr.From(context.Cause(ctx))
	}
	if err := tx.catchUp(); err != nil {
		<-tx.store.writer
		return err
	}
	tx.writer, tx.reads = true, nil
	return nil
}

func (tx *Tx) catchUp() error {
	if err := tx.store.attach(); err != nil {
		return err
	}
	latest := tx.pinLatest()
	if r := tx.reads.changedIn(latest.catalog); r != nil {
		return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to concurrent update").
			WithDetail("Table %q changed after this transaction read it.", r.Name).
			WithHint("Run the transaction again.")
	}
	tx.base = latest
	return nil
}

// Savepoint returns the present state. It is cheap, and needs no release.
func (tx *Tx) Savepoint() Savepoint { return tx.state }

// RollbackTo undoes the changes since a savepoint.
func (tx *Tx) RollbackTo(s Savepoint) {
	if tx.ended || tx.state == s {
		return
	}
	tx.state = s
	_ = tx.charge(s) // the rows exist already, so there is nothing to refuse
}

// enter moves to a state if the budget has room for its rows.
func (tx *Tx) enter(s Savepoint) error {
	if err := tx.charge(s); err != nil {
		return err
	}
	tx.state = s
	return nil
}

// charge covers a state's rows in memory. Those of the committed state stay charged, since a rollback needs them.
func (tx *Tx) charge(s Savepoint) error {
	session := tx.session
	if err := session.resident.Set(max(s.temp.residentBytes(), session.temp.residentBytes())); err != nil {
		return err
	}
	if !tx.writer {
		return nil
	}
	var bytes int64
	if tx.store.disk == nil {
		bytes = tx.base.catalog.residentBytes()
	}
	if s.shared != nil {
		bytes = max(bytes, s.shared.residentBytes())
	}
	return tx.store.resident.Set(bytes)
}

// Commit makes the changes durable and visible. The transaction ends, whether or not it succeeds.
func (tx *Tx) Commit() (err error) {
	if tx.ended {
		return nil
	}
	defer tx.Rollback()
	defer task.Recover(&err)
	if next := tx.state.shared; next != nil {
		var dead []*segment
		if tx.store.disk != nil {
			if dead, err = tx.save(next); err != nil {
				return err
			}
		}
		tx.store.publish(next, dead)
		tx.base = tx.pinLatest()
	}
	tx.session.temp = tx.state.temp
	return nil
}

// save writes a catalog's new segments, then its manifest. It returns the stored segments that it no longer has.
func (tx *Tx) save(next *catalog) (dead []*segment, err error) {
	disk := tx.store.disk
	if err := disk.claim(tx.base.catalog); err != nil {
		return nil, err
	}
	for _, r := range next.relations {
		for _, s := range r.segments() {
			if err := tx.write(r, s, 1); err != nil {
				return nil, err
			}
		}
	}
	uncertain, err := disk.commit(tx.base.catalog, next, tx.store.lastOID.Load(), len(tx.written) > 0)
	if uncertain {
		tx.written = nil // either manifest may survive, so the next start decides which files go
	}
	if err != nil {
		return nil, err
	}
	live := next.storedSegments()
	for s := range tx.base.catalog.storedSegments() {
		if !live[s] {
			dead = append(dead, s)
		}
	}
	var unused []*segment
	for _, s := range tx.written {
		if !live[s] {
			unused = append(unused, s)
		}
	}
	tx.written = unused
	return dead, nil
}

// write gives a segment of r its file, if it has none.
func (tx *Tx) write(r *Relation, s *segment, threads int) error {
	rows := s.memory.Load()
	if rows == nil || len(r.Columns) == 0 { // Parquet cannot hold rows without columns; the manifest counts them
		return nil
	}
	disk := tx.store.disk
	if err := disk.claim(tx.base.catalog); err != nil {
		return err
	}
	name, size, err := disk.writeData(r.OID, rows, threads)
	if err != nil {
		return err
	}
	s.file, s.fileBytes, s.birth = name, size, tx.base.sequence+1
	tx.written = append(tx.written, s)
	s.memory.Store(nil)
	if s.isSmall() {
		keepFor(tx.store.cache, s, s.id, &openSegment{rows}, s.bytes)
	}
	return nil
}

// Rollback ends the transaction and undoes its changes. After the end it does nothing.
func (tx *Tx) Rollback() {
	if tx.ended {
		return
	}
	tx.state = Savepoint{temp: tx.session.temp}
	_ = tx.charge(tx.state) // it only releases
	tx.ended = true
	if tx.writer {
		<-tx.store.writer
	}
	tx.store.discard(tx.written)
	tx.store.unpin(tx.pinned)
}
