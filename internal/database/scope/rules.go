package scope

import (
	"strings"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// dealCatalog finds the tables and views that rules read. Package deal finds the rules themselves.
type dealCatalog struct {
	*Scope
	find func(schema, name string) (*ir.Pred, error)
}

// Relation implements deal.Catalog.
func (c dealCatalog) Relation(name string) (*ir.Pred, error) {
	if c.IsRule("", name) {
		return nil, nil
	}
	return c.find("", name)
}

// Names implements deal.Catalog.
func (c dealCatalog) Names() []string { return c.RelationNames() }

// Deal returns what a DeAL text may refer to.
func (s *Scope) Deal() deal.Scope {
	outer := *s
	outer.view = nil // the connection's rules follow names, even when a view reads them
	return s.dealScope(func(schema, name string) (*ir.Pred, error) {
		return sqlfront.BindRelation(outer.context(), schema, name)
	})
}

func (s *Scope) dealScope(find func(schema, name string) (*ir.Pred, error)) deal.Scope {
	params := make([]deal.Param, len(s.Params))
	for i, p := range s.Params {
		params[i] = deal.Param{Type: p.Type, Value: p.Value}
	}
	return deal.Scope{Env: s.Env, Catalog: dealCatalog{s, find}, Params: params, Words: s.Words, Shadow: s.view != nil}
}

func (s *Scope) ruleRelation(name string) (*sqlfront.Relation, error) {
	pred, err := s.Local.Rules.Pred(name, s.Deal())
	return &sqlfront.Relation{Schema: storage.TempSchema, Name: name, Pred: pred}, err
}

// placeInLiteral moves an error's position from a program's text to the statement in which it is quoted at offset.
func (s *Scope) placeInLiteral(err error, program string, offset int) error {
	placed := *sqlerr.From(err)
	within := placed.Position
	placed.Position = 0
	if within > 0 && 0 <= offset && offset < len(s.Text) {
		const longestQuote = 65
		quoted := s.Text[offset:min(offset+longestQuote+len(program), len(s.Text))]
		if start := strings.Index(quoted, program); start >= 0 {
			placed.Position = offset + start + within
		}
	}
	return placed.At(offset)
}
