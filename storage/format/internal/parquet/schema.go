package parquet

import (
	"errors"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

const maxNesting = 200

type shape uint8

const (
	scalarShape shape = iota
	listShape         // its one child is the element
	mapShape          // its children are the key and the value
	structShape
)

// node is a field as users think of it, without the groups that only spell out lists and maps.
type node struct {
	name     string
	shape    shape
	children []*node
	leaf     *leaf   // of a scalar
	leaves   []*leaf // all that are below it
	// present is the definition level from which the field is not null.
	present uint32
	// item is the levels at which a list or map has an entry, and another.
	item levels
}

type levels struct{ definition, repetition uint32 }

// sqlType gives a list of scalars an array type. All else that nests is JSON.
func (n *node) sqlType() types.Type {
	switch {
	case n.shape == scalarShape:
		return n.leaf.typ
	case n.shape == listShape && n.children[0].shape == scalarShape:
		return types.ArrayOf(n.children[0].leaf.typ)
	}
	return types.JSON
}

// schemaParser walks the schema, which the footer lists depth first.
type schemaParser struct {
	rest   []format.SchemaElement
	leaves []*leaf
	depth  int
}

var errBadSchema = errors.New("its schema is malformed")

func parseSchema(elements []format.SchemaElement) (fields []*node, leaves []*leaf, err error) {
	if len(elements) == 0 {
		return nil, nil, errBadSchema
	}
	p := &schemaParser{rest: elements[1:]}
	fields, err = p.fields(&elements[0], levels{})
	return fields, p.leaves, err
}

func (p *schemaParser) fields(group *format.SchemaElement, at levels) (fields []*node, err error) {
	if p.depth++; p.depth > maxNesting {
		return nil, sqlerr.New(sqlerr.TooComplex, "fields are nested more than %d deep", maxNesting)
	}
	for range group.NumChildren.V {
		if len(p.rest) == 0 {
			return nil, errBadSchema
		}
		element := &p.rest[0]
		p.rest = p.rest[1:]
		field, err := p.field(element, at)
		if err != nil {
			return nil, err
		}
		fields = append(fields, field)
	}
	p.depth--
	return fields, nil
}

func (p *schemaParser) field(element *format.SchemaElement, outer levels) (*node, error) {
	at, repetition := outer, element.RepetitionType.V
	if repetition != format.Required {
		at.definition++
	}
	if repetition != format.Repeated {
		return p.value(element, at)
	}
	// A repeated field is a list that cannot be null.
	at.repetition++
	item, err := p.value(element, at)
	if err != nil {
		return nil, err
	}
	return &node{
		name: element.Name, shape: listShape, children: []*node{item}, leaves: item.leaves,
		present: outer.definition, item: at,
	}, nil
}

func (p *schemaParser) value(element *format.SchemaElement, at levels) (*node, error) {
	n, first := &node{name: element.Name, present: at.definition}, len(p.leaves)
	if element.Type.Valid && element.NumChildren.V == 0 {
		n.leaf = newLeaf(element, len(p.leaves), at)
		p.leaves = append(p.leaves, n.leaf)
		n.leaves = p.leaves[first:]
		return n, nil
	}
	repeats := element.NumChildren.V == 1 && len(p.rest) > 0 && p.rest[0].RepetitionType.V == format.Repeated
	var err error
	if n.children, err = p.fields(element, at); err != nil {
		return nil, err
	}
	if n.shape, n.leaves = structShape, p.leaves[first:]; repeats {
		n.unwrap(element)
	}
	return n, nil
}

// unwrap makes a group around one repeated field the list or map that its annotation says it is. The rules for older
// writers are those of the format's LogicalTypes.md.
func (n *node) unwrap(group *format.SchemaElement) {
	repeated := n.children[0]
	item := repeated.children[0]
	_, isList := group.LogicalType.Value.(*format.ListType)
	_, isMap := group.LogicalType.Value.(*format.MapType)
	if converted, ok := group.ConvertedType.Get(); ok {
		isList = isList || converted == deprecated.List
		isMap = isMap || converted == deprecated.Map || converted == deprecated.MapKeyValue
	}
	switch {
	case isMap && item.shape == structShape && len(item.children) == 2:
		n.shape, n.children, n.item = mapShape, item.children, repeated.item
	case isList || isMap:
		n.shape, n.children, n.item = listShape, repeated.children, repeated.item
		isElement := item.name == "array" || item.name == n.name+"_tuple"
		if item.shape == structShape && len(item.children) == 1 && !isElement {
			n.children = item.children
		}
	}
}
