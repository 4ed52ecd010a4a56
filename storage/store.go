// Package storage keeps the catalog and the rows of tables: in a folder, safe against crashes, or in memory. It is a
// part of the server; the Go API on offer is the root package.
//
// Everything that a reader sees is immutable. A catalog lists relations, a table's rows are a list of segments, and a
// segment is one Parquet file, or chunks in memory until it is committed. The one writer builds a new catalog that
// shares what it did not change, so a savepoint is a pointer, and a commit writes the new segments and a manifest,
// and then swaps a pointer.
package storage

import (
	"math"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Options says how to open a store. The zero value is an empty store in memory.
type Options struct {
	Dir    string
	Tables map[string]FileSpec // --table, by name
	// TextOptions says how to read the text files in Dir: see format.TextOptions.
	TextOptions map[string]string
	// ReadOnly refuses every write with 25006, except to temporary tables.
	ReadOnly bool
	// Confined keeps the paths that statements name within Dir (42501).
	Confined bool
	Pool     *budget.Pool // nil is no limit
}

// The ranges of OIDs.
const (
	firstOID     = 16384   // where PostgreSQL starts to number what users make
	firstTempOID = 1 << 29 // apart, since they may be given before the stored ones are known
	firstFileOID = 1 << 30 // a file's is a hash of its name, and so needs no storing
)

// Store is an open database. It is safe for concurrent use.
type Store struct {
	readOnly bool
	pool     *budget.Pool
	cache    *cache
	paths    paths
	folder   *folder
	disk     *disk // nil in memory
	lastOID  atomic.Uint32
	tempOIDs atomic.Uint32 // how many were given
	opening  sync.Map      // by fileID: a channel that closes when the file has been opened
	drained  sync.Map      // by fileID: the rows of a pipe, which cannot be read again and so are never dropped

	// writer holds a token while a transaction may write. That transaction alone uses resident, and writes to disk.
	writer   chan struct{}
	resident budget.Meter // the rows that only memory holds

	mu      sync.Mutex
	latest  *commit
	readers map[int64]int // by the commit's sequence number
	garbage []garbage
}

// commit is a state that transactions can see.
type commit struct {
	sequence int64
	catalog  *catalog
}

// garbage is a segment whose file the commits from its birth to just before death still need.
type garbage struct {
	segment *segment
	death   int64
}

// Open opens a store. It fails with 55006 if another process has the folder.
func Open(options Options) (*Store, error) { return openWith(options, osFiles{}) }

func openWith(options Options, files fileSystem) (*Store, error) {
	pool := options.Pool
	if pool == nil {
		pool = budget.NewPool(math.MaxInt64)
	}
	s := &Store{
		readOnly: options.ReadOnly,
		pool:     pool,
		cache:    newCache(pool),
		writer:   make(chan struct{}, 1),
		resident: budget.Meter{Account: pool.Open(0), What: "the rows of tables"},
		latest:   &commit{catalog: newCatalog([]Schema{{OID: PublicSchemaOID, Name: PublicSchema}}, nil)},
		readers:  map[int64]int{},
	}
	s.lastOID.Store(firstOID - 1)
	var err error
	if s.paths, err = newPaths(options.Dir, options.Confined); err != nil {
		return nil, err
	}
	if s.folder, err = newFolder(s.paths, options.TextOptions, options.Tables); err != nil {
		return nil, err
	}
	if options.Dir == "" {
		return s, nil
	}
	s.disk = &disk{files: files, root: filepath.Join(s.paths.root, storeFolder), readOnly: options.ReadOnly}
	if err := s.attach(); err != nil {
		return nil, err
	}
	for name := range options.Tables {
		if s.latest.catalog.lookup(PublicSchema, name) != nil {
			_ = s.Close()
			return nil, sqlerr.New(sqlerr.DuplicateTable, "relation %q is already stored in %s", name, options.Dir).
				WithHint("Give the file another name with --table.")
		}
	}
	return s, nil
}

// attach takes over the stored tables, if the folder has any and this process does not have them yet: another
// process may have made the first ones since this one started. The caller is the writer.
func (s *Store) attach() error {
	if s.disk == nil || !s.disk.unclaimed() {
		return nil
	}
	stored, lastOID, err := s.disk.load()
	if err != nil || stored == nil {
		return err
	}
	s.lastOID.Store(max(lastOID, s.lastOID.Load()))
	s.publish(stored, nil)
	return nil
}

// Close releases the folder. Every session must be closed first.
func (s *Store) Close() error {
	s.cache.clear()
	s.resident.Account.Close()
	if s.disk == nil {
		return nil
	}
	return s.disk.close()
}

// newOID returns an OID for something in a schema.
func (s *Store) newOID(schema string) uint32 {
	if schema == TempSchema {
		return firstTempOID + s.tempOIDs.Add(1)%(firstFileOID-firstTempOID)
	}
	return s.lastOID.Add(1)
}

// pin returns the latest commit and keeps its files until unpin, unless it is the one that the caller has already.
func (s *Store) pin(held *commit) *commit {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest != held {
		s.readers[s.latest.sequence]++
	}
	return s.latest
}

// unpin gives up commits, and removes the files that no other pinned commit needs.
func (s *Store) unpin(sequences []int64) {
	s.mu.Lock()
	for _, sequence := range sequences {
		if s.readers[sequence]--; s.readers[sequence] == 0 {
			delete(s.readers, sequence)
		}
	}
	var needed []garbage
	var unneeded []*segment
	for _, g := range s.garbage {
		if s.hasReader(g.segment.birth, g.death) {
			needed = append(needed, g)
		} else {
			unneeded = append(unneeded, g.segment)
		}
	}
	s.garbage = needed
	s.mu.Unlock()
	s.discard(unneeded)
}

func (s *Store) hasReader(from, to int64) bool {
	for sequence := range s.readers {
		if from <= sequence && sequence < to {
			return true
		}
	}
	return false
}

// discard removes the files of segments that nothing can read any more.
func (s *Store) discard(segments []*segment) {
	for _, seg := range segments {
		s.cache.drop(seg.id)
		s.disk.removeData(seg.file)
	}
}

// publish makes a catalog the latest. The files of the dead segments go once no earlier commit is pinned.
func (s *Store) publish(c *catalog, dead []*segment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest = &commit{sequence: s.latest.sequence + 1, catalog: c}
	for _, seg := range dead {
		s.garbage = append(s.garbage, garbage{seg, s.latest.sequence})
	}
}
