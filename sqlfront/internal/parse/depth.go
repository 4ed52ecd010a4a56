package parse

import (
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// role is what a keyword does to the depth of a tree.
type role uint8

const (
	plain     role = iota
	nests          // may put one more node above its operands
	separates      // no expression continues across it
	setOperation
	join
	body // starts a function's statements
	between
	and
	openCase
	closeCase
)

var roles = map[string]role{
	"not": nests, "is": nests, "isnull": nests, "notnull": nests, "in": nests, "like": nests, "ilike": nests,
	"similar": nests, "escape": nests, "collate": nests, "at": nests, "operator": nests, "overlaps": nests,
	"select": nests, "values": nests, "with": nests, "explain": nests,
	"or": separates, "when": separates, "then": separates, "else": separates, "on": separates,
	"union": setOperation, "intersect": setOperation, "except": setOperation,
	"atomic": body, "join": join, "between": between, "and": and, "case": openCase, "end": closeCase,
}

func roleOf(name string) role {
	var lower [len("intersect")]byte
	if len(name) > len(lower) {
		return plain
	}
	for i := range len(name) {
		lower[i] = name[i] | 0x20
	}
	return roles[string(lower[:len(name)])]
}

// group is the text between brackets, or between CASE and END. Separators split it into items, which lie side by side
// in the tree. At worst all the operators of an item are stacked on top of its deepest inner group.
type group struct {
	isCase bool
	// bodies counts the function bodies that have been opened, which nest across statements.
	bodies, deepestStatement int
	// links counts joins and set operations, which chain across the items.
	links       int
	deepestItem int
	// operators, deepestInner and betweens, which await their AND, describe the current item.
	operators, deepestInner, betweens int
}

func (g *group) depth() int {
	return g.bodies + max(g.deepestStatement, g.links+max(g.deepestItem, g.operators+g.deepestInner))
}

func (g *group) endItem() {
	g.deepestItem = max(g.deepestItem, g.operators+g.deepestInner)
	g.operators, g.deepestInner, g.betweens = 0, 0, 0
}

// nesting is the groups that are open, the whole statement first.
type nesting []group

func (n nesting) top() *group { return &n[len(n)-1] }

func (n *nesting) close() {
	if len(*n) > 1 {
		depth := n.top().depth() + 1
		*n = (*n)[:len(*n)-1]
		n.top().deepestInner = max(n.top().deepestInner, depth)
	}
}

// closeLabels closes each CASE that had no END, and so was a column's label.
func (n *nesting) closeLabels() {
	for n.top().isCase {
		n.close()
	}
}

func (n *nesting) keyword(r role) {
	switch top := n.top(); {
	case r == nests:
		top.operators++
	case r == body:
		top.bodies++
	case r == between:
		top.operators++
		top.betweens++
	case r == and && top.betweens > 0:
		top.betweens--
	case r == and || r == separates:
		top.endItem()
	case r == join: // it may also be a function's name, inside an expression
		top.links++
	case r == setOperation:
		n.closeLabels()
		n.top().endItem()
		n.top().links++
	case r == openCase:
		*n = append(*n, group{isCase: true})
	case r == closeCase && top.isCase:
		n.close()
	}
}

func (n *nesting) punctuation(c byte) {
	if c == ')' || c == ']' || c == ',' || c == ';' {
		n.closeLabels()
	}
	switch c {
	case '(', '[':
		*n = append(*n, group{})
	case ')', ']':
		n.close()
	case ',':
		n.top().endItem()
	case ';':
		top := n.top()
		*top = group{bodies: top.bodies, deepestStatement: top.depth() - top.bodies}
	}
}

// estimateDepth returns a number that, times a small constant, bounds the depth of the trees that a text parses to. It
// fails as soon as the text exceeds a limit.
func estimateDepth(text string) (int, error) {
	l, open, afterDot := lexer{text: text}, nesting{{}}, false
	for tokens := 0; ; tokens++ {
		kind := l.next()
		switch {
		case kind == endOfText && len(open) == 1:
			return open.top().depth(), nil
		case kind == endOfText:
			open.close()
		case kind == word && !afterDot: // after a dot any keyword is a name
			open.keyword(roleOf(l.token()))
		case kind == operator: // signs at the end of a run are operators of their own
			open.top().operators += 1 + strings.Count(l.token()[1:], "+") + strings.Count(l.token()[1:], "-") +
				strings.Count(l.token()[1:], "::")
		case kind == punctuation:
			open.punctuation(text[l.start])
		}
		afterDot = l.token() == "."
		if len(open)-1+open.top().depth() > MaxDepth {
			return 0, ErrTooDeep().At(l.start)
		}
		if tokens >= MaxTokens {
			return 0, sqlerr.New(sqlerr.LimitExceeded, "statement is too long: the limit is %d tokens", MaxTokens).
				WithHint("Load bulk data with COPY.").At(l.start)
		}
	}
}
