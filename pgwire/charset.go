package pgwire

import (
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

const untranslatable = "22P05"

// charset converts text between the client's character set and UTF-8, which is all that the database knows.
type charset struct {
	name     string
	encoding encoding.Encoding // nil if the client uses UTF-8
}

// charset returns what client_encoding says now.
func (c *conn) charset() charset {
	if c.session == nil {
		return charset{}
	}
	if name := c.session.Setting("client_encoding"); name != c.lastCharset.name {
		_, found, _ := settings.FindEncoding(name) // SET has checked the name
		c.lastCharset = charset{name, found}
	}
	return c.lastCharset
}

func (cs charset) converts() bool { return cs.encoding != nil }

// decodeString converts and checks text from the client.
func (cs charset) decodeString(text string) (string, error) {
	if cs.converts() {
		decoded, err := cs.decode([]byte(text))
		if err != nil {
			return "", err
		}
		text = string(decoded)
	}
	if utf8.ValidString(text) && strings.IndexByte(text, 0) < 0 {
		return text, nil
	}
	for {
		r, size := utf8.DecodeRuneInString(text)
		if r == 0 || r == utf8.RuneError && size <= 1 {
			return "", sqlerr.New(sqlerr.InvalidEncoding, `invalid byte sequence for encoding "UTF8": 0x%02x`, text[0])
		}
		text = text[size:]
	}
}

func (cs charset) decode(text []byte) ([]byte, error) {
	decoded, err := cs.encoding.NewDecoder().Bytes(text)
	if err != nil || strings.ContainsRune(string(decoded), utf8.RuneError) {
		return nil, sqlerr.New(untranslatable, `a byte in encoding %q has no equivalent in encoding "UTF8"`, cs.name)
	}
	return decoded, nil
}

func (cs charset) encode(text []byte) ([]byte, error) {
	if isASCII(text) {
		return text, nil
	}
	encoded, err := cs.encoding.NewEncoder().Bytes(text)
	if err != nil {
		return nil, sqlerr.New(untranslatable, `a character in encoding "UTF8" has no equivalent in encoding %q`, cs.name)
	}
	return encoded, nil
}

func isASCII(text []byte) bool {
	for _, b := range text {
		if b >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// encodeLabel converts a name or a message, which must get through even if some character cannot.
func (cs charset) encodeLabel(text string) string {
	text = strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", `\0`), "?")
	if cs.converts() {
		text, _ = encoding.ReplaceUnsupported(cs.encoding.NewEncoder()).String(text)
	}
	return text
}

func (cs charset) decodeBinary(t types.Type, value []byte) ([]byte, error) {
	if !cs.converts() {
		return value, nil
	}
	return recodeBinary(t, value, cs.decode)
}

// recodeBinary converts the text within a value's binary form.
func recodeBinary(t types.Type, value []byte, convert func([]byte) ([]byte, error)) ([]byte, error) {
	switch t.Kind {
	case types.KindRecord:
		return nil, sqlerr.Unsupported("a record in binary format, with a client_encoding other than UTF8,")
	case types.KindText, types.KindVarchar, types.KindBpchar, types.KindName, types.KindUnknown,
		types.KindJSON, types.KindJSONB: // the version byte of jsonb is ASCII
	default:
		return value, nil
	}
	if !t.Array {
		return convert(value)
	}
	const arrayHeader = 20 // with one dimension; an empty array is shorter
	if len(value) <= arrayHeader || binary.BigEndian.Uint32(value) != 1 {
		return value, nil
	}
	recoded, rest := value[:arrayHeader:arrayHeader], value[arrayHeader:]
	for len(rest) >= 4 {
		size := int(int32(binary.BigEndian.Uint32(rest)))
		if size < 0 || size > len(rest)-4 { // a null, or a fault for the parser to report
			recoded, rest = append(recoded, rest[:4]...), rest[4:]
			continue
		}
		element, err := convert(rest[4 : 4+size])
		if err != nil {
			return nil, err
		}
		recoded = append(binary.BigEndian.AppendUint32(recoded, uint32(len(element))), element...)
		rest = rest[4+size:]
	}
	return append(recoded, rest...), nil
}
