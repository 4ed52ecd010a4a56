package storage

import (
	"cmp"
	"maps"
	"slices"
)

// catalog is an immutable set of schemas and relations: either the shared ones, or a session's temporary ones.
type catalog struct {
	schemas   []Schema    // in order of OID
	relations []*Relation // in order of OID
	// names gives the OID of a relation, or of an index's table: the two share one namespace.
	names map[qualifiedName]uint32
}

type qualifiedName struct{ schema, name string }

func newCatalog(schemas []Schema, relations []*Relation) *catalog {
	c := &catalog{schemas: schemas, relations: relations, names: map[qualifiedName]uint32{}}
	for _, r := range relations {
		for _, name := range r.names() {
			c.names[name] = r.OID
		}
	}
	return c
}

// names returns the names that a relation takes up: its own, then its indexes'.
func (r *Relation) names() []qualifiedName {
	if r == nil {
		return nil
	}
	names := []qualifiedName{{r.Schema, r.Name}}
	for _, index := range r.Indexes {
		names = append(names, qualifiedName{r.Schema, index.Name})
	}
	return names
}

func (c *catalog) schemaIndex(name string) int {
	return slices.IndexFunc(c.schemas, func(s Schema) bool { return s.Name == name })
}

func compareOID(r *Relation, oid uint32) int { return cmp.Compare(r.OID, oid) }

func (c *catalog) byOID(oid uint32) *Relation {
	if i, ok := slices.BinarySearchFunc(c.relations, oid, compareOID); ok {
		return c.relations[i]
	}
	return nil
}

// owner returns the relation that has a name, as its own or as an index's.
func (c *catalog) owner(schema, name string) *Relation {
	return c.byOID(c.names[qualifiedName{schema, name}])
}

func (c *catalog) lookup(schema, name string) *Relation {
	if r := c.owner(schema, name); r != nil && r.Name == name {
		return r
	}
	return nil
}

// with returns a catalog in which an OID stands for r, or for nothing if r is nil.
func (c *catalog) with(oid uint32, r *Relation) *catalog {
	next, old := *c, c.byOID(oid)
	i, _ := slices.BinarySearchFunc(c.relations, oid, compareOID)
	next.relations = slices.Clone(c.relations)
	if old != nil {
		next.relations = slices.Delete(next.relations, i, i+1)
	}
	if r != nil {
		next.relations = slices.Insert(next.relations, i, r)
	}
	if before, after := old.names(), r.names(); !slices.Equal(before, after) {
		next.names = maps.Clone(c.names)
		for _, name := range before {
			delete(next.names, name)
		}
		for _, name := range after {
			next.names[name] = oid
		}
	}
	return &next
}

// storedSegments returns the set of the segments that have files.
func (c *catalog) storedSegments() map[*segment]bool {
	stored := map[*segment]bool{}
	for _, r := range c.relations {
		for _, s := range r.segments() {
			if s.file != "" {
				stored[s] = true
			}
		}
	}
	return stored
}

// residentBytes returns the memory of the segments that have no file.
func (c *catalog) residentBytes() (bytes int64) {
	for _, r := range c.relations {
		bytes += residentBytes(r.segments())
	}
	return bytes
}
