package parse

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// An application sends the same short statement over and over, with other constants, and PostgreSQL's parser takes
// longer to serialise its tree than a look-up takes to run. So the serialised tree is kept. It serves any text that
// differs only in constants of the same length, since every position in it is then the same: the constants are
// overwritten in a copy.

const (
	maxTemplateText = 1 << 10
	maxTemplates    = 256
)

// The protobuf fields that lead to a constant's value.
const (
	nodeConstField  = 268
	integerField    = 1
	stringField     = 4
	locationField   = 11
	innerValueField = 1
)

type template struct {
	tree     []byte
	literals []literal
	places   []int // of each literal's value in tree, or -1 if the grammar made something else of it
}

// literal is a plain integer or string of a text.
type literal struct {
	offset int
	token  string
	value  []byte // as protobuf holds it
}

var templates struct {
	sync.Mutex
	byShape map[string]*template
}

func parseTree(text string) (*pg.ParseResult, error) {
	if len(text) > maxTemplateText {
		return pg.Parse(text)
	}
	shape, literals := shapeOf(text)
	templates.Lock()
	known := templates.byShape[shape]
	templates.Unlock()
	tree := known.filledWith(literals)
	if tree == nil {
		var err error
		if tree, err = parser.ParseToProtobuf(text); err != nil {
			return nil, err
		}
		remember(shape, newTemplate(tree, literals))
	}
	result := &pg.ParseResult{}
	return result, proto.Unmarshal(tree, result)
}

func remember(shape string, t *template) {
	templates.Lock()
	defer templates.Unlock()
	if templates.byShape == nil || len(templates.byShape) == maxTemplates {
		templates.byShape = map[string]*template{}
	}
	templates.byShape[shape] = t
}

// shapeOf returns the text with each literal's kind and size in its place, and the literals.
func shapeOf(text string) (string, []literal) {
	shape := []byte(text)
	var literals []literal
	for l := (lexer{text: text}); l.next() != endOfText; {
		token := l.token()
		var value []byte
		if n, err := strconv.ParseUint(token, 10, 31); err == nil && n > 0 {
			value = protowire.AppendVarint(nil, n)
		} else if len(token) > 2 && token[0] == '\'' && strings.IndexByte(token[1:], '\'') == len(token)-2 && !strings.Contains(token, `\`) {
			value = []byte(token[1 : len(token)-1])
		}
		// After a prefix, as in X'ff', the contents mean something else.
		if value == nil || l.start > 0 && (isAlphanumeric(text[l.start-1]) || text[l.start-1] == '&') {
			continue
		}
		literals = append(literals, literal{l.start, token, value})
		if clear(shape[l.start:l.end]); token[0] != '\'' { // no text that is parsed has a zero byte
			shape = append(shape, 0, byte(len(value)))
		} else {
			shape = append(shape, 0, 0)
		}
	}
	return string(shape), literals
}

func newTemplate(tree []byte, literals []literal) *template {
	t := &template{tree: tree, literals: literals}
	for _, l := range literals {
		node, tail := l.serialised()
		place := bytes.Index(tree, node)
		if place < 0 || place != bytes.LastIndex(tree, node) {
			t.places = append(t.places, -1)
		} else {
			t.places = append(t.places, place+len(node)-tail-len(l.value))
		}
	}
	return t
}

// serialised returns the node that the parser makes of the literal as a constant, and how many bytes follow its value.
// The node starts with bytes that are not UTF-8, so no name or string can pass for it.
func (l literal) serialised() (node []byte, tail int) {
	wrap := func(field protowire.Number, contents []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), contents)
	}
	constant := wrap(stringField, wrap(innerValueField, l.value))
	if l.token[0] != '\'' {
		constant = wrap(integerField, append(protowire.AppendTag(nil, innerValueField, protowire.VarintType), l.value...))
	}
	location := protowire.AppendVarint(protowire.AppendTag(nil, locationField, protowire.VarintType), uint64(l.offset))
	return wrap(nodeConstField, append(constant, location...)), len(location)
}

// filledWith returns the tree of a text of the template's shape, or nil if the template cannot give it.
func (t *template) filledWith(literals []literal) []byte {
	if t == nil || len(literals) != len(t.literals) {
		return nil
	}
	tree := slices.Clone(t.tree)
	for i, l := range literals {
		switch own := t.literals[i]; {
		case l.offset != own.offset || len(l.value) != len(own.value) || t.places[i] < 0 && l.token != own.token:
			return nil
		case t.places[i] >= 0:
			copy(tree[t.places[i]:], l.value)
		}
	}
	return tree
}
