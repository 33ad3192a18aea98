#pragma once

#include <sqlite3.h>

#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "base/handle.hpp"

namespace sendspind {

class DatabaseError : public std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A thin owner of an SQLite connection. Everything blocks, and throws DatabaseError. One thread at
/// a time.
class Database : NonMovable {
public:
    /// One run of a statement, which cannot run again while this lives.
    class Rows : NonMovable {
    public:
        template <typename... Values>
        explicit Rows(sqlite3_stmt* statement, const Values&... values) : statement_{statement} {
            [[maybe_unused]] int place = 0;
            (bind(++place, values), ...);
        }
        ~Rows() { sqlite3_reset(statement_); }

        /// Moves to the next row, if there is one.
        bool next();
        [[nodiscard]] std::int64_t integer(int column) const noexcept {
            return sqlite3_column_int64(statement_, column);
        }
        /// Any bytes.
        [[nodiscard]] std::string text(int column) const;

    private:
        void bind(int place, std::int64_t value) { sqlite3_bind_int64(statement_, place, value); }
        void bind(int place, std::string_view value);

        sqlite3_stmt* statement_;
    };

    explicit Database(const std::string& path);

    /// Several statements, with no values.
    void execute(const char* script);
    /// `sql` is a literal, since it is prepared once and known by its address.
    template <typename... Values>
    [[nodiscard]] Rows query(const char* sql, const Values&... values) {
        return Rows{prepared(sql), values...};
    }
    template <typename... Values>
    void run(const char* sql, const Values&... values) {
        query(sql, values...).next();
    }
    /// The first column of the first row.
    template <typename... Values>
    [[nodiscard]] std::optional<std::int64_t> integer(const char* sql, const Values&... values) {
        Rows rows = query(sql, values...);
        return rows.next() ? std::optional{rows.integer(0)} : std::nullopt;
    }

    /// Each does nothing if it has been done.
    void begin();
    void commit();
    [[nodiscard]] std::int64_t last_id() const noexcept {
        return sqlite3_last_insert_rowid(connection_.get());
    }

private:
    sqlite3_stmt* prepared(const char* sql);

    Handle<sqlite3, sqlite3_close_v2> connection_;
    std::map<const char*, Handle<sqlite3_stmt, sqlite3_finalize>> statements_;
};

}  // namespace sendspind
