package storage

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// formatVersion must rise with any change to the manifest or the files that an earlier release would misread, or
// would lose by writing the manifest again. Every earlier version must go on opening: see testdata.
const formatVersion = 1

// manifest and the types below it are the stored format. They are apart from the catalog's own types, so that no
// change to those can alter it by accident.
type manifest struct {
	Version   int              `json:"format_version"`
	LastOID   uint32           `json:"last_oid"`
	LastFile  int64            `json:"last_file"`
	Schemas   []storedSchema   `json:"schemas"`
	Relations []storedRelation `json:"relations"`
}

type storedSchema struct {
	OID     uint32 `json:"oid"`
	Name    string `json:"name"`
	Comment string `json:"comment,omitempty"`
}

type storedRelation struct {
	OID        uint32         `json:"oid"`
	Schema     string         `json:"schema"`
	Name       string         `json:"name"`
	Kind       string         `json:"kind"`
	Comment    string         `json:"comment,omitempty"`
	LastColumn int            `json:"last_column"`
	Columns    []storedColumn `json:"columns"`
	Indexes    []storedIndex  `json:"indexes,omitempty"`
	Checks     []storedCheck  `json:"checks,omitempty"`
	Query      string         `json:"query,omitempty"`
	SearchPath []string       `json:"search_path,omitempty"`
	MySQL      bool           `json:"mysql,omitempty"`
	Uses       []storedUse    `json:"uses,omitempty"`
	Files      []storedFile   `json:"files,omitempty"`
}

type storedColumn struct {
	Number   int           `json:"number"`
	Name     string        `json:"name"`
	Type     string        `json:"type"`
	Modifier *[2]int       `json:"modifier,omitempty"`
	NotNull  bool          `json:"not_null,omitempty"`
	Default  string        `json:"default,omitempty"`
	Counter  storedCounter `json:"counter,omitzero"`
	Comment  string        `json:"comment,omitempty"`
}

type storedCounter struct {
	Kind  CounterKind `json:"kind"`
	Start int64       `json:"start"`
	Step  int64       `json:"step"`
	Next  int64       `json:"next"`
}

type storedIndex struct {
	OID              uint32 `json:"oid"`
	ConstraintOID    uint32 `json:"constraint_oid,omitempty"`
	Name             string `json:"name"`
	Columns          []int  `json:"columns"`
	Primary          bool   `json:"primary,omitempty"`
	Unique           bool   `json:"unique,omitempty"`
	Constraint       bool   `json:"constraint,omitempty"`
	NullsNotDistinct bool   `json:"nulls_not_distinct,omitempty"`
	Definition       string `json:"definition,omitempty"`
	Comment          string `json:"comment,omitempty"`
}

type storedCheck struct {
	OID        uint32 `json:"oid"`
	Name       string `json:"name"`
	Expression string `json:"expression"`
	Columns    []int  `json:"columns,omitempty"`
	Comment    string `json:"comment,omitempty"`
}

type storedUse struct {
	OID     uint32   `json:"oid"`
	Schema  string   `json:"schema"`
	Name    string   `json:"name"`
	Columns []int    `json:"columns,omitempty"`
	Names   []string `json:"names,omitempty"`
}

type storedFile struct {
	Name        string `json:"name,omitempty"` // a table without columns has none
	Rows        int    `json:"rows"`
	Bytes       int64  `json:"bytes"`
	MemoryBytes int64  `json:"memory_bytes"`
}

var kindNames = [...]string{Table: "table", View: "view"}

func convert[From, To any](list []From, each func(From) To) (converted []To) {
	for _, item := range list {
		converted = append(converted, each(item))
	}
	return converted
}

func newManifest(c *catalog, lastOID uint32, lastFile int64) *manifest {
	return &manifest{
		Version: formatVersion, LastOID: lastOID, LastFile: lastFile,
		Schemas:   convert(c.schemas, func(s Schema) storedSchema { return storedSchema(s) }),
		Relations: convert(c.relations, storeRelation),
	}
}

func storeRelation(r *Relation) storedRelation {
	return storedRelation{
		OID: r.OID, Schema: r.Schema, Name: r.Name, Kind: kindNames[r.Kind], Comment: r.Comment,
		LastColumn: r.lastColumn, Query: r.Query, SearchPath: r.SearchPath, MySQL: r.MySQL,
		Columns: convert(r.Columns, storeColumn),
		Indexes: convert(r.Indexes, func(index Index) storedIndex { return storedIndex(index) }),
		Checks:  convert(r.Checks, func(check Check) storedCheck { return storedCheck(check) }),
		Uses:    convert(r.Uses, func(use Use) storedUse { return storedUse(use) }),
		Files: convert(r.segments(), func(s *segment) storedFile {
			return storedFile{Name: s.file, Rows: s.count, Bytes: s.fileBytes, MemoryBytes: s.bytes}
		}),
	}
}

func storeColumn(c Column) storedColumn {
	stored := storedColumn{
		Number: c.Number, Name: c.Name, Type: c.Type.Name(), NotNull: c.NotNull, Default: c.Default,
		Counter: storedCounter(c.Counter), Comment: c.Comment,
	}
	if c.Type.Sized {
		stored.Modifier = &[2]int{int(c.Type.Size), int(c.Type.Scale)}
	}
	return stored
}

func (m *manifest) encode(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(m)
}

func damagedManifest(path string, cause error) error {
	return sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: %v", path, cause).WithHint("Restore it from a backup.")
}

func decodeManifest(path string, data []byte) (*manifest, error) {
	// A later format may give any other field another type.
	var head struct {
		Version int `json:"format_version"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, damagedManifest(path, err)
	}
	if head.Version > formatVersion {
		const message = "%s has format version %d, and this dealdb reads versions up to %d"
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, message, path, head.Version, formatVersion).
			WithHint("Use a newer dealdb. Nothing was changed.")
	}
	if head.Version < 1 {
		return nil, damagedManifest(path, fmt.Errorf("it has no format version"))
	}
	m := new(manifest)
	if err := json.Unmarshal(data, m); err != nil {
		return nil, damagedManifest(path, err)
	}
	return m, nil
}

func (m *manifest) catalog() (*catalog, error) {
	relations := make([]*Relation, len(m.Relations))
	for i, stored := range m.Relations {
		r, err := stored.relation()
		if err == nil && (r.OID > m.LastOID || i > 0 && r.OID <= relations[i-1].OID) {
			err = fmt.Errorf("OID %d is out of order", r.OID)
		}
		if err != nil {
			return nil, fmt.Errorf("relation %q: %w", stored.Name, err)
		}
		relations[i] = r
	}
	return newCatalog(convert(m.Schemas, func(s storedSchema) Schema { return Schema(s) }), relations), nil
}

func (s storedRelation) relation() (*Relation, error) {
	kind := slices.Index(kindNames[:], s.Kind)
	if kind < 0 {
		return nil, fmt.Errorf("unknown kind %q", s.Kind)
	}
	r := &Relation{
		OID: s.OID, Schema: s.Schema, Name: s.Name, Kind: Kind(kind), Comment: s.Comment,
		lastColumn: s.LastColumn, Query: s.Query, SearchPath: s.SearchPath, MySQL: s.MySQL,
		Indexes: convert(s.Indexes, func(index storedIndex) Index { return Index(index) }),
		Checks:  convert(s.Checks, func(check storedCheck) Check { return Check(check) }),
		Uses:    convert(s.Uses, func(use storedUse) Use { return Use(use) }),
	}
	for _, c := range s.Columns {
		t, ok := types.ByName(c.Type)
		if !ok {
			return nil, fmt.Errorf("unknown type %q", c.Type)
		}
		if c.Modifier != nil {
			t = t.WithSize(c.Modifier[0], c.Modifier[1])
		}
		r.Columns = append(r.Columns, Column{
			Number: c.Number, Name: c.Name, Type: t, NotNull: c.NotNull, Default: c.Default,
			Counter: Counter(c.Counter), Comment: c.Comment,
		})
	}
	for _, index := range r.Indexes {
		if index.Unique && slices.ContainsFunc(index.Columns, func(number int) bool { return r.Position(number) < 0 }) {
			return nil, fmt.Errorf("index %q has an unknown column", index.Name)
		}
	}
	if r.Kind == View {
		return r, nil
	}
	segments := make([]*segment, len(s.Files))
	for i, f := range s.Files {
		switch {
		case f.Rows > 0 && len(r.Columns) == 0:
			segments[i] = memorySegment(nil, []*table.Chunk{{N: f.Rows}})
		case f.Rows > 0 && dataName().MatchString(f.Name):
			id := segmentID(lastID.Add(1))
			segments[i] = &segment{id: id, count: f.Rows, bytes: f.MemoryBytes, file: f.Name, fileBytes: f.Bytes}
		default:
			return nil, fmt.Errorf("invalid file %q of %d rows", f.Name, f.Rows)
		}
	}
	return r.withRows(segments), nil
}
