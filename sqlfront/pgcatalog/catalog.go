// Package pgcatalog presents a database the way PostgreSQL's clients expect to find it: the relations of pg_catalog
// and information_schema, the functions that read them, and the reg* types. They are ordinary tables and functions
// to the binder and the engine. It is a part of the dealdb server, and no stable API.
package pgcatalog

import (
	"slices"
	"sync"

	"github.com/dealdb/dealdb/sqlfront"
)

// The schemas that this package fills.
const (
	catalogSchema     = "pg_catalog"
	informationSchema = "information_schema"
)

// PostgreSQL's fixed OIDs, which clients write into their queries.
const (
	catalogSchemaOID     = 11
	informationSchemaOID = 13207
	userOID              = 10
	databaseOID          = 5
	tablespaceOID        = 1663
	heapOID              = 2
	btreeOID             = 403
	defaultCollationOID  = 100
	cCollationOID        = 950
	utf8Encoding         = 6

	classOfRelations   = 1259
	classOfSchemas     = 2615
	classOfConstraints = 2606
	classOfRules       = 2618
)

// Catalog is the system catalog for one statement. Making one costs nothing, and it is safe for concurrent use.
type Catalog struct {
	source  Source
	session func() Session
	schemas func() *schemaList
	objects func() *objectList
}

// New returns the catalog of what source describes.
func New(source Source) *Catalog {
	c := &Catalog{source: source, session: sync.OnceValue(source.Session)}
	c.schemas, c.objects = sync.OnceValue(c.listSchemas), sync.OnceValue(c.listObjects)
	return c
}

// Relation finds a system relation, or returns nil. The schema must be given.
func (c *Catalog) Relation(schema, name string) *sqlfront.Relation {
	if schema != informationSchema && (schema != catalogSchema || len(name) < 3 || name[:3] != "pg_") {
		return nil
	}
	l := layouts().byName[qualified{schema, name}]
	if l == nil {
		return nil
	}
	return &sqlfront.Relation{Schema: schema, Name: name, OID: l.oid, Table: &systemTable{c, l}, Hidden: l.hidden}
}

type qualified struct{ schema, name string }

// schemaList holds every schema, the system's included.
type schemaList struct {
	all []Schema
	// explicit is the part of the search path that exists, and implicit is that with what is always searched first.
	explicit, implicit []string
}

func (c *Catalog) listSchemas() *schemaList {
	list := &schemaList{all: append([]Schema{
		{OID: catalogSchemaOID, Name: catalogSchema},
		{OID: informationSchemaOID, Name: informationSchema},
	}, c.source.Schemas()...)}
	for _, name := range c.session().SearchPath {
		if name == "$user" {
			name = c.session().User
		}
		if list.named(name) != nil && !slices.Contains(list.explicit, name) {
			list.explicit = append(list.explicit, name)
		}
	}
	for _, s := range slices.Backward(list.all) {
		if (s.Temporary || s.Name == catalogSchema) && !slices.Contains(list.explicit, s.Name) {
			list.implicit = append(list.implicit, s.Name)
		}
	}
	list.implicit = append(list.implicit, list.explicit...)
	return list
}

func (l *schemaList) named(name string) *Schema {
	return first(l.all, func(s Schema) bool { return s.Name == name })
}

func (l *schemaList) withOID(oid uint32) *Schema {
	return first(l.all, func(s Schema) bool { return s.OID == oid })
}

func first[T any](list []T, matches func(T) bool) *T {
	if i := slices.IndexFunc(list, matches); i >= 0 {
		return &list[i]
	}
	return nil
}

// object is a row of pg_class: a relation, or one of its indexes or sequences.
type object struct {
	oid          uint32
	name         string
	schema       *Schema
	relation     *Relation
	index        *Index  // of an index
	owner        *Column // of a sequence
	columns      func() []Column
	isSystem     bool
	indexDetails func() indexDetails
}

type objectList struct {
	all    []*object
	byOID  map[uint32]*object
	byName map[qualified]*object
	// constraints finds the relation of each constraint.
	constraints map[uint32]constraint
}

func (c *Catalog) listObjects() *objectList {
	list := &objectList{byOID: map[uint32]*object{}, byName: map[qualified]*object{}}
	list.constraints = map[uint32]constraint{}
	add := func(o *object) {
		list.all = append(list.all, o)
		list.byOID[o.oid], list.byName[qualified{o.schema.Name, o.name}] = o, o
	}
	system := layouts().relations
	relations := slices.Concat(system, c.source.Relations())
	for i := range relations {
		r := &relations[i]
		o := &object{oid: r.OID, name: r.Name, schema: c.schemas().named(r.Schema), relation: r}
		o.columns, o.isSystem = sync.OnceValue(r.Columns), i < len(system)
		add(o)
		for j := range r.Indexes {
			add(indexObject(o, &r.Indexes[j]))
		}
		for _, k := range o.constraints() {
			list.constraints[k.oid] = k
		}
	}
	for _, r := range relations {
		taken := func(name string) bool { return list.byName[qualified{r.Schema, name}] != nil }
		for _, sequence := range sequenceObjects(list.byOID[r.OID], taken) {
			add(sequence)
		}
	}
	return list
}

// relations returns the tables, views and files.
func (c *Catalog) relations() []*object { return c.objectsWhere((*object).isRelation) }

func (c *Catalog) objectsWhere(keep func(*object) bool) []*object {
	return slices.DeleteFunc(slices.Clone(c.objects().all), func(o *object) bool { return !keep(o) })
}

// search finds a name on the search path.
func (c *Catalog) search(name string) *object {
	for _, schema := range c.schemas().implicit {
		if o := c.objects().byName[qualified{schema, name}]; o != nil {
			return o
		}
	}
	return nil
}

func (c *Catalog) isVisible(o *object) bool { return c.search(o.name) == o }

// nameOf returns the shortest name that finds o.
func (c *Catalog) nameOf(o *object) string {
	if c.isVisible(o) {
		return quote(o.name)
	}
	return o.fullName()
}

func (c *Catalog) isWritable(o *object) bool {
	return !o.isSystem && o.relation.Kind == Table && (o.schema.Temporary || !c.session().ReadOnly)
}

func (o *object) fullName() string { return quote(o.schema.Name) + "." + quote(o.name) }

func (o *object) isRelation() bool { return o.index == nil && o.owner == nil }

func (o *object) isView() bool { return o.relation.Kind == View }

func (o *object) column(number int) *Column {
	return first(o.columns(), func(c Column) bool { return c.Number == number })
}

// size returns the number of rows, or -1, and the bytes. An index is only a description, and takes no space.
func (o *object) size() (rows, bytes int64) {
	if !o.isRelation() || o.relation.Size == nil {
		return -1, 0
	}
	return o.relation.Size()
}

func (o *object) comment() string {
	if o.index != nil {
		return o.index.Comment
	}
	return either(o.isRelation(), o.relation.Comment, "")
}
