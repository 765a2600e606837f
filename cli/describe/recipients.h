/* Puts the RecipientInfos of a CMS object into a report. */
#pragma once

#include "cli/describe/report.h"
#include "cms/object.h"

void cli_describe_recipients(CliReport *layer, const CmsObject *object);
