#include "server/library/database.hpp"

#include <unistd.h>

#include "base/size.hpp"

namespace sendspind {

bool Database::Rows::next() {
    const int result = sqlite3_step(statement_);
    if (result != SQLITE_ROW && result != SQLITE_DONE)
        throw DatabaseError{sqlite3_errmsg(sqlite3_db_handle(statement_))};
    return result == SQLITE_ROW;
}

std::string Database::Rows::text(int column) const {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return bytes != nullptr ? std::string{bytes, to_size(sqlite3_column_bytes(statement_, column))}
                            : "";
}

void Database::Rows::bind(int place, std::string_view value) {
    sqlite3_bind_text(statement_, place, value.empty() ? "" : value.data(),
                      static_cast<int>(value.size()),
                      SQLITE_TRANSIENT);  // NOLINT(performance-no-int-to-ptr)
}

Database::Database(const std::string& path) {
    sqlite3* opened = nullptr;
    // Root may be in the folder of another user, who must not lead it elsewhere.
    const int flags =
        SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | (geteuid() == 0 ? SQLITE_OPEN_NOFOLLOW : 0);
    const int result = sqlite3_open_v2(path.c_str(), &opened, flags, nullptr);
    connection_.reset(opened);
    if (result != SQLITE_OK) throw DatabaseError{sqlite3_errstr(result)};
}

void Database::execute(const char* script) {
    if (sqlite3_exec(connection_.get(), script, nullptr, nullptr, nullptr) != SQLITE_OK)
        throw DatabaseError{sqlite3_errmsg(connection_.get())};
}

void Database::begin() {
    if (sqlite3_get_autocommit(connection_.get()) != 0) run("BEGIN");
}

void Database::commit() {
    if (sqlite3_get_autocommit(connection_.get()) == 0) run("COMMIT");
}

sqlite3_stmt* Database::prepared(const char* sql) {
    auto& statement = statements_[sql];
    if (statement) return statement.get();
    sqlite3_stmt* made = nullptr;
    if (sqlite3_prepare_v2(connection_.get(), sql, -1, &made, nullptr) != SQLITE_OK)
        throw DatabaseError{sqlite3_errmsg(connection_.get())};
    statement.reset(made);
    return made;
}

}  // namespace sendspind
