// A libusb with one HackRF One on it, for the real libhackrf to run on. It touches no USB.
//
// The antenna is the file air.ci8 in the working folder, and each setting is appended to hackrf.log.
// The requests' numbers and the size of the radio's buffer are those of libhackrf 2022.09.
#include <libusb-1.0/libusb.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <deque>
#include <fstream>
#include <mutex>
#include <string>
#include <thread>

namespace {
enum Request {
  kSetMode = 1,
  kSetSampleRate = 6,
  kSetFrequency = 16,
  kEnableAmplifier = 17,
  kReadSerialNumber = 18,
  kSetLnaGain = 19,
  kSetVgaGain = 20,
  kSetTransmitGain = 21,
};
enum Mode { kOff, kReceiving, kTransmitting };
constexpr size_t kBufferBytes = 32768;
constexpr char kSerialNumber[] = "00000000000000000000000000000001";
// The radio's time passes in steps of this length.
constexpr std::chrono::duration<double> kStep(0.004);

struct Pending {
  libusb_transfer* transfer;
  bool cancelled = false;
};

struct HackRf {
  std::mutex lock;
  std::deque<Pending> pending;
  std::string buffer;  // between USB and the DAC
  std::fstream air;
  Mode mode = kOff;
  double sample_rate = 0;
  int transmit_gain = 0;

  static void log(const char* setting, double value) {
    std::ofstream("hackrf.log", std::ios::app) << setting << ' ' << std::fixed << value << '\n';
  }

  void set_mode(Mode next) {
    air.close();
    buffer.clear();
    mode = next;
    if (mode != kOff) air.open("air.ci8", std::ios::binary | (mode == kReceiving ? std::ios::in : std::ios::out));
    log("mode", mode);
  }

  // Let the converter take or give `bytes`, as far as the first transfer goes. Returns how many that was.
  size_t convert(size_t bytes) {
    libusb_transfer& transfer = *pending.front().transfer;
    char* const next = reinterpret_cast<char*>(transfer.buffer) + transfer.actual_length;
    bytes = std::min<size_t>(bytes, transfer.length - transfer.actual_length);
    transfer.actual_length += bytes;
    if (mode == kReceiving) {
      std::memset(next, 0, bytes);
      air.read(next, bytes);
      return bytes;
    }
    // A transfer is complete when it is in the buffer, which is some time before it is on the air.
    buffer.append(next, bytes);
    std::string leaving = buffer.substr(0, buffer.size() - std::min(buffer.size(), kBufferBytes));
    buffer.erase(0, leaving.size());
    // The lowest gain counts as silence, so that muting too early shows.
    if (!transmit_gain) std::fill(leaving.begin(), leaving.end(), 0);
    air << leaving << std::flush;
    return bytes;
  }

  // The first transfer, if it has ended.
  libusb_transfer* finished() {
    if (pending.empty()) return nullptr;
    const auto [transfer, cancelled] = pending.front();
    if (!cancelled && transfer->actual_length < transfer->length) return nullptr;
    transfer->status = cancelled ? LIBUSB_TRANSFER_CANCELLED : LIBUSB_TRANSFER_COMPLETED;
    pending.pop_front();
    return transfer;
  }
} radio;

// Time passes only while the program's main thread sleeps, so a busy machine cannot make it late.
// The radio is then slower than the clock on the wall, and a program that trusts that clock stops too early.
bool program_is_waiting() {
  std::string status;
  std::getline(std::ifstream("/proc/self/stat"), status);
  return status[status.rfind(')') + 2] == 'S';
}

template <typename Opaque>
Opaque* the() {
  return reinterpret_cast<Opaque*>(&radio);
}
}  // namespace

// Streaming.

int libusb_submit_transfer(libusb_transfer* transfer) {
  std::lock_guard guard(radio.lock);
  transfer->actual_length = 0;
  radio.pending.push_back({transfer});
  return 0;
}

int libusb_cancel_transfer(libusb_transfer* transfer) {
  std::lock_guard guard(radio.lock);
  for (Pending& entry : radio.pending)
    if (entry.transfer == transfer) return entry.cancelled = true, 0;
  return LIBUSB_ERROR_NOT_FOUND;
}

int libusb_handle_events_timeout(libusb_context*, timeval*) {
  std::this_thread::sleep_for(kStep);
  std::unique_lock guard(radio.lock);
  size_t due = radio.mode != kOff && program_is_waiting() ? 2 * size_t(radio.sample_rate * kStep.count()) : 0;
  do {
    if (radio.pending.empty()) break;
    if (due && !radio.pending.front().cancelled) due -= radio.convert(due);
    if (libusb_transfer* transfer = radio.finished()) {
      guard.unlock();  // the callback submits the transfer again
      transfer->callback(transfer);
      guard.lock();
    }
  } while (due && radio.mode != kOff);
  return 0;
}

libusb_transfer* libusb_alloc_transfer(int) { return new libusb_transfer{}; }
void libusb_free_transfer(libusb_transfer* transfer) { delete transfer; }
void libusb_interrupt_event_handler(libusb_context*) {}

// Settings.

int libusb_control_transfer(libusb_device_handle*, uint8_t type, uint8_t request, uint16_t value, uint16_t index,
                            unsigned char* data, uint16_t length, unsigned int) {
  std::lock_guard guard(radio.lock);
  uint32_t words[2] = {};
  if (type & LIBUSB_ENDPOINT_IN) {
    std::memset(data, 0, length);
    data[request == kReadSerialNumber ? length - 4 : 0] = 1;  // the number's last word, or "accepted"
  } else if (length == sizeof words) {
    std::memcpy(words, data, length);
  }
  switch (request) {
    case kSetMode: radio.set_mode(Mode(value)); break;
    case kSetSampleRate: radio.log("rate", radio.sample_rate = double(words[0]) / words[1]); break;
    case kSetFrequency: radio.log("frequency", words[0] * 1e6 + words[1]); break;
    case kEnableAmplifier: radio.log("amplifier", value); break;
    case kSetLnaGain: radio.log("lna", index); break;
    case kSetVgaGain: radio.log("vga", index); break;
    case kSetTransmitGain: radio.log("gain", radio.transmit_gain = index); break;
  }
  return length;
}

// Finding and opening the radio.

int libusb_init(libusb_context** context) { return *context = the<libusb_context>(), 0; }
void libusb_exit(libusb_context*) {}
ssize_t libusb_get_device_list(libusb_context*, libusb_device*** list) {
  static libusb_device* devices[] = {the<libusb_device>(), nullptr};
  return *list = devices, 1;
}
void libusb_free_device_list(libusb_device**, int) {}
int libusb_get_device_descriptor(libusb_device*, libusb_device_descriptor* descriptor) {
  *descriptor = {};
  descriptor->idVendor = 0x1d50;
  descriptor->idProduct = 0x6089;
  descriptor->bcdDevice = 0x0107;
  descriptor->iSerialNumber = 1;
  return 0;
}
int libusb_get_string_descriptor_ascii(libusb_device_handle*, uint8_t, unsigned char* text, int room) {
  std::memcpy(text, kSerialNumber, std::min<size_t>(room, sizeof kSerialNumber));
  return sizeof kSerialNumber - 1;
}
int libusb_get_active_config_descriptor(libusb_device*, libusb_config_descriptor** descriptor) {
  static libusb_config_descriptor without_interfaces;
  return *descriptor = &without_interfaces, 0;
}
void libusb_free_config_descriptor(libusb_config_descriptor*) {}
int libusb_open(libusb_device*, libusb_device_handle** handle) { return *handle = the<libusb_device_handle>(), 0; }
void libusb_close(libusb_device_handle*) {}
libusb_device* libusb_get_device(libusb_device_handle*) { return the<libusb_device>(); }
int libusb_get_configuration(libusb_device_handle*, int* configuration) { return *configuration = 1, 0; }
int libusb_claim_interface(libusb_device_handle*, int) { return 0; }
int libusb_release_interface(libusb_device_handle*, int) { return 0; }

// libhackrf links to these, and has no cause to call them.

libusb_device_handle* libusb_open_device_with_vid_pid(libusb_context*, uint16_t, uint16_t) { return nullptr; }
int libusb_set_configuration(libusb_device_handle*, int) { return LIBUSB_ERROR_NOT_SUPPORTED; }
int libusb_kernel_driver_active(libusb_device_handle*, int) { return LIBUSB_ERROR_NOT_SUPPORTED; }
int libusb_detach_kernel_driver(libusb_device_handle*, int) { return LIBUSB_ERROR_NOT_SUPPORTED; }
int libusb_bulk_transfer(libusb_device_handle*, unsigned char, unsigned char*, int, int*, unsigned int) {
  return LIBUSB_ERROR_NOT_SUPPORTED;
}
const char* libusb_strerror(int) { return "not supported by the stand-in"; }
