package storage

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/storage/format"
)

// FileSpec names a file, a folder or a glob, and says how to read it.
type FileSpec struct {
	Path            string
	Kind            format.Kind
	Options         map[string]string // see format.TextOptions
	RaggedAsBaskets bool
}

func (s FileSpec) options(allow func(string) error) (format.Options, error) {
	options := format.Options{Kind: s.Kind, RaggedAsBaskets: s.RaggedAsBaskets, Allow: allow}
	for _, name := range slices.Sorted(maps.Keys(s.Options)) {
		if err := options.Set(name, s.Options[name]); err != nil {
			return options, err
		}
	}
	return options, nil
}

// fileID is the key of an open file in the cache, and descriptionID that of its description.
type (
	fileID        string
	descriptionID string
)

func (e entry) id() fileID {
	return fileID(fmt.Sprintf("%q %d %q %t %t", e.spec.Path, e.spec.Kind, e.spec.Options, e.spec.RaggedAsBaskets,
		e.allow != nil))
}

// OpenFile returns the rows of a path that a statement names, from the cache if the files have not changed.
func (s *Store) OpenFile(t *task.Task, spec FileSpec) (table.Table, error) {
	var err error
	if spec.Path, err = s.ReadPath(spec.Path); err != nil {
		return nil, err
	}
	e := entry{spec: spec}
	if s.paths.confined {
		e.allow = s.paths.allow
	}
	file, err := s.openEntry(t, e)
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (s *Store) openSource(t *task.Task, src *source) (*format.Table, error) {
	e, err := src.only()
	if err != nil {
		return nil, err
	}
	return s.openEntry(t, e)
}

func (s *Store) openEntry(t *task.Task, e entry) (*format.Table, error) {
	options, err := e.spec.options(e.allow)
	if err != nil {
		return nil, err
	}
	id := e.id()
	done, err := s.awaitTurn(t, id)
	if err != nil {
		return nil, err
	}
	defer done()
	if file, ok := s.drained.Load(id); ok {
		return file.(*format.Table), nil
	}
	if file := fetch[format.Table](s.cache, id); file != nil && !file.Changed() {
		return file, nil
	}
	s.cache.drop(id)
	file, err := format.Open(t, e.spec.Path, options)
	if err != nil {
		return nil, err
	}
	t.Memory.Release(file.Size)
	if info, err := os.Stat(e.spec.Path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		s.drained.Store(id, file)
		return file, s.resident.Account.Charge(file.Size, e.spec.Path)
	}
	if !keep(s.cache, id, file, file.Size) {
		return file, t.Memory.Charge(file.Size, e.spec.Path)
	}
	return file, nil
}

// awaitTurn lets one statement at a time open a file, so that many that want it at once parse it only once.
func (s *Store) awaitTurn(t *task.Task, id fileID) (done func(), err error) {
	own := make(chan struct{})
	for {
		other, busy := s.opening.LoadOrStore(id, own)
		if !busy {
			return func() {
				s.opening.Delete(id)
				close(own)
			}, nil
		}
		select {
		case <-other.(chan struct{}):
		case <-t.Context.Done():
			return nil, t.Err()
		}
	}
}

// description is the outcome of opening files. It outlasts their rows in the cache, so that browsing the catalog does
// not parse every large or bad file again.
type description struct {
	files []format.File
	shape []types.Column
	err   error
}

func (s *Store) describeSource(t *task.Task, src *source) ([]types.Column, error) {
	e, err := src.only()
	if err != nil {
		return nil, err
	}
	options, err := e.spec.options(e.allow)
	if err != nil {
		return nil, err
	}
	files, err := format.Find(e.spec.Path, options)
	if err != nil {
		return nil, err
	}
	id := descriptionID(e.id())
	if known := fetch[description](s.cache, id); known != nil && slices.Equal(known.files, files) {
		return known.shape, known.err
	}
	d := &description{files: files}
	if file, err := s.openEntry(t, e); err == nil {
		d.files, d.shape = file.Files, file.Columns()
	} else if d.err = err; !sqlerr.IsData(err) {
		return nil, err // another try may succeed
	}
	keep(s.cache, id, d, int64(128*len(d.files)+64*len(d.shape)))
	return d.shape, d.err
}
