package pgcatalog

import (
	_ "embed"
	"strconv"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
)

//go:embed relations.txt
var relationsText string

// layout is the shape of a system relation.
type layout struct {
	qualified
	oid     uint32
	isView  bool
	columns []types.Column
	// omitted is what each column holds in a row that leaves it out.
	omitted []types.Value
	// hidden counts the system columns, which come last.
	hidden int
}

type layoutList struct {
	byName    map[qualified]*layout
	relations []Relation
}

var layouts = sync.OnceValue(func() *layoutList {
	list := &layoutList{byName: map[qualified]*layout{}}
	for _, paragraph := range strings.Split(relationsText, "\n\n")[1:] {
		l := parseLayout(strings.Fields(paragraph))
		list.byName[l.qualified] = l
		list.relations = append(list.relations, l.describe())
	}
	return list
})

// parseLayout reads a paragraph of relations.txt. It panics on a fault there, which any test then shows.
func parseLayout(words []string) *layout {
	l := &layout{isView: words[1] == "view", oid: uint32(must(strconv.Atoi(words[2])))}
	l.schema, l.name, _ = strings.Cut(words[0], ".")
	columns := words[3:]
	if !l.isView {
		// Rows have no history, so each looks frozen: written before any transaction that a client could know of.
		system := []string{"tableoid:oid=" + words[2], "xmin:oid=2"}
		columns, l.hidden = append(columns, system...), len(system)
	}
	for _, word := range columns {
		declaration, initial, hasDefault := strings.Cut(word, "=")
		name, typeName, _ := strings.Cut(declaration, ":")
		t, omitted := typeNamed(typeName), types.Null
		if hasDefault {
			omitted = must(codec.ParseText(t, initial, nil))
		} else if t.IsWord() && t != types.Timestamptz && !l.isView {
			omitted = types.IntValue(0)
		}
		l.columns, l.omitted = append(l.columns, types.Column{Name: name, Type: t}), append(l.omitted, omitted)
	}
	return l
}

func (l *layout) describe() Relation {
	r := Relation{OID: l.oid, Schema: l.schema, Name: l.name}
	if l.isView {
		r.Kind = View
	}
	r.Columns = func() []Column {
		columns := make([]Column, len(l.columns)-l.hidden)
		for i := range columns {
			columns[i] = Column{Number: i + 1, Name: l.columns[i].Name, Type: l.columns[i].Type}
		}
		return columns
	}
	return r
}

func typeNamed(name string) types.Type {
	t, ok := types.ByName(name)
	if !ok {
		panic("pgcatalog: no type " + name)
	}
	return t
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
