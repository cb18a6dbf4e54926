"""Real QGIS without a screen, with Processing and the plugin loaded."""

import os


def start_qgis(profile):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    os.environ.setdefault("XDG_RUNTIME_DIR", str(profile))
    # Without it QGIS does not find the providers that are plugins, such as delimited text.
    os.environ.setdefault("QGIS_PREFIX_PATH", "/usr")
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication, QgsSettings
    from qgis.PyQt import sip

    application = QgsApplication([], True, str(profile))
    application.initQgis()
    # QGIS may crash when Python takes it apart at exit.
    sip.transferto(application, application)
    # QGIS 3.22 loses track of a GeoPackage that it has open when it switches the file's journal.
    QgsSettings().setValue("qgis/walForSqlite3", False)
    from processing.core.Processing import Processing

    import netkrig
    from netkrig.core.base.language import set_language

    Processing.initialize()
    if QgsApplication.processingRegistry().providerById("native") is None:
        QgsApplication.processingRegistry().addProvider(QgsNativeAlgorithms())
    application.plugin = netkrig.classFactory(None)
    set_language("en")
    application.plugin.initProcessing()
    return application
