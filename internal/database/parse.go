package database

import (
	"sync"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/sqlfront"
)

// statement is an SQL statement, a whole DeAL text or, with neither, an empty text. It is immutable.
type statement struct {
	sqlfront.Statement
	deal    *deal.Text
	message string // the text that it came in, to which positions refer
}

func (s *statement) isEmpty() bool { return s.Node == nil && s.deal == nil }

func parseDeal(text string) ([]*statement, error) {
	parsed, err := deal.Parse(text)
	if err != nil {
		return nil, err
	}
	return []*statement{{deal: parsed, message: text}}, nil
}

func parseMessage(dialect, text string) ([]*statement, error) {
	if deal.Detect(text) {
		return parseDeal(text)
	}
	parsed, err := dialects[dialect](text)
	return statementsOf(parsed, text), err
}

func statementsOf(parsed []sqlfront.Statement, text string) []*statement {
	if len(parsed) == 0 {
		return []*statement{{message: text}}
	}
	statements := make([]*statement, len(parsed))
	for i, p := range parsed {
		statements[i] = &statement{Statement: p, message: text}
	}
	return statements
}

// parse returns a message's statements: at least one.
func (c *Conn) parse(text string) ([]*statement, error) {
	key := parseKey{c.settings.Values().Dialect, text}
	if len(text) > longestCached {
		return parseMessage(key.dialect, text)
	}
	if statements := c.db.parsed.get(key); statements != nil {
		return statements, nil
	}
	statements, err := parseMessage(key.dialect, text)
	if err == nil {
		c.db.parsed.put(key, statements)
	}
	return statements, err
}

const (
	longestCached = 1024 // bytes
	cacheEntries  = 128  // in each generation
)

type parseKey struct{ dialect, text string }

// parseCache keeps the trees of short messages. Clients repeat those, and parsing is much of what they cost.
type parseCache struct {
	mu         sync.Mutex
	young, old map[parseKey][]*statement
}

func (p *parseCache) get(key parseKey) []*statement {
	p.mu.Lock()
	statements, aged := p.young[key], p.old[key]
	p.mu.Unlock()
	if statements == nil && aged != nil {
		p.put(key, aged)
		return aged
	}
	return statements
}

func (p *parseCache) put(key parseKey, statements []*statement) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.young == nil || len(p.young) == cacheEntries {
		p.young, p.old = map[parseKey][]*statement{}, p.young
	}
	p.young[key] = statements
}
