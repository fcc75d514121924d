// A QuickFIX acceptor with a file store and no log, which acknowledges each message and no more.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketAcceptor.h>

class Acknowledger : public FIX::NullApplication {
  int count = 0;

  void fromApp(const FIX::Message& request, const FIX::SessionID& session) throw() override {
    const bool cancel = request.getHeader().getField(FIX::FIELD::MsgType) == "F";
    const std::string id = std::to_string(++count), status = cancel ? "4" : "0";
    FIX::Message report;
    report.getHeader().setField(FIX::FIELD::MsgType, "8");
    for (int tag : {FIX::FIELD::ClOrdID, FIX::FIELD::Symbol, FIX::FIELD::Side})
      report.setField(tag, request.getField(tag));
    report.setField(FIX::FIELD::OrderID, id);
    report.setField(FIX::FIELD::ExecID, id);
    report.setField(FIX::FIELD::ExecTransType, "0");
    report.setField(FIX::FIELD::ExecType, status);
    report.setField(FIX::FIELD::OrdStatus, status);
    report.setField(FIX::FIELD::LeavesQty, cancel ? "0" : request.getField(FIX::FIELD::OrderQty));
    report.setField(FIX::FIELD::CumQty, "0");
    report.setField(FIX::FIELD::AvgPx, "0");
    FIX::Session::sendToTarget(report, session);
  }
};

int main(int, char** arguments) {
  FIX::SessionSettings settings(arguments[1]);
  Acknowledger application;
  FIX::FileStoreFactory store(settings);
  FIX::SocketAcceptor(application, store, settings).block();
}
