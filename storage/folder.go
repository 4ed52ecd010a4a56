package storage

import (
	"hash/fnv"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage/format"
)

// folder lists the files that are tables: those in the database's folder, and those that --table names.
type folder struct {
	paths   paths
	options map[string]string // of the folder's own files
	named   map[string]FileSpec

	mu       sync.Mutex
	sources  []*source // in order of name
	modified time.Time // of the folder when sources was listed, if that can be trusted
}

// source is a name that files have.
type source struct {
	name    string
	oid     uint32
	entries []entry // more than one if only extensions or case tell them apart
}

type entry struct {
	spec     FileSpec
	isFolder bool
	allow    func(path string) error // nil for --table, which the operator chose
}

func compareSourceName(s *source, name string) int { return strings.Compare(s.name, name) }

func newFolder(p paths, options map[string]string, tables map[string]FileSpec) (*folder, error) {
	f := &folder{paths: p, options: options, named: map[string]FileSpec{}}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		spec := tables[name]
		options, err := spec.options(nil)
		if err != nil {
			return nil, err
		}
		if _, err := format.Find(spec.Path, options); err != nil {
			return nil, err
		}
		if spec.Path, err = filepath.Abs(spec.Path); err != nil {
			return nil, fileError(err, "find the working directory")
		}
		f.named[name] = spec
	}
	f.sources = f.gather(nil)
	return f, nil
}

// list returns the sources as they are now, reading the folder only if it may have changed.
func (f *folder) list() []*source {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.paths.root == "" {
		return f.sources
	}
	info, err := os.Stat(f.paths.root)
	if err == nil && info.ModTime().Equal(f.modified) {
		return f.sources
	}
	// A change within the same tick of the file system's clock would leave the time as it is.
	const coarsestTick = 2 * time.Second
	if f.modified = (time.Time{}); err == nil && time.Since(info.ModTime()) > coarsestTick {
		f.modified = info.ModTime()
	}
	entries, _ := os.ReadDir(f.paths.root) // a folder that cannot be listed has no tables
	f.sources = f.gather(entries)
	return f.sources
}

func (f *folder) gather(found []os.DirEntry) []*source {
	byName := map[string][]entry{}
	for _, item := range found {
		path := filepath.Join(f.paths.root, item.Name())
		stem, kind := format.SplitName(path)
		isFolder := item.IsDir()
		if item.Type()&os.ModeSymlink != 0 {
			info, err := os.Stat(path)
			isFolder = err == nil && info.IsDir()
		}
		if item.Name()[0] != '.' && (isFolder || kind != format.Detect && kind != format.JSON) {
			name := strings.ToLower(strings.ToValidUTF8(stem, "_"))
			spec := FileSpec{Path: path, Options: f.options}
			byName[name] = append(byName[name], entry{spec, isFolder, f.paths.allow})
		}
	}
	for name, spec := range f.named {
		byName[name] = []entry{{spec: spec}}
	}
	sources, taken := make([]*source, 0, len(byName)), map[uint32]bool{}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		hash := fnv.New32a()
		hash.Write([]byte(name))
		// Clients may derive further identifiers from a relation's, and hold them in signed integers.
		oid := firstFileOID + hash.Sum32()%(firstFileOID/2)
		for taken[oid] {
			oid++
		}
		taken[oid] = true
		sources = append(sources, &source{name, oid, byName[name]})
	}
	return sources
}

// relation returns the source as a relation, or nil if it is only folders without data files.
func (s *source) relation() *Relation {
	present := *s
	present.entries = slices.DeleteFunc(slices.Clone(s.entries), func(e entry) bool {
		if !e.isFolder {
			return false
		}
		_, err := format.Find(e.spec.Path, format.Options{Allow: e.allow})
		return err != nil && sqlerr.From(err).Code == sqlerr.UndefinedFile
	})
	if len(present.entries) == 0 {
		return nil
	}
	path := present.entries[0].spec.Path
	return &Relation{OID: s.oid, Schema: PublicSchema, Name: s.name, Kind: File, Path: path, source: &present}
}

// size returns the bytes of the source's files, leaving out any that cannot be reached.
func (s *source) size() (bytes int64) {
	for _, e := range s.entries {
		files, _ := format.Find(e.spec.Path, format.Options{Allow: e.allow})
		for _, file := range files {
			bytes += file.Size
		}
	}
	return bytes
}

// only returns the source's one entry. Choosing among several could silently read the wrong data.
func (s *source) only() (entry, error) {
	if len(s.entries) == 1 {
		return s.entries[0], nil
	}
	const ambiguousAlias = "42P09"
	names := strings.Join(convert(s.entries, func(e entry) string { return filepath.Base(e.spec.Path) }), " or ")
	return entry{}, sqlerr.New(ambiguousAlias, "table %q is ambiguous: it could be %s", s.name, names).
		WithHint("Rename one of them, or choose with --table %s=PATH.", s.name)
}
